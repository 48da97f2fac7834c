"""What the refined method tells the user when something is wrong, and what to do next."""

from bcs_dask.outcome import PARTIAL_FIT
from bcs_dask.reconstruct.identify.solved import Trouble
from bcs_dask.reference.primers import Primer

NO_SIGNAL = (
    "The trace has no usable stretch of peaks, so the reaction has probably failed. "
    "Check the amount of PCR product, and sequence it again."
)
NO_PRIMER = (
    "The trace holds a sequence, but no 16S or ITS from any common primer. It may be another "
    "gene, or from another primer: if so, give --primer, or its sequences as --reference."
)
CLEANED = (
    "The facility has cleaned this file's signal, which erases small peaks, and its raw channels "
    "were not used. Members under 30 % may be missing, or seem much smaller than they are. Use the "
    ".ab1 file with its raw channels, or ask for one without that processing."
)
OTHER_READS = "The result rests on the sample's other reads."
DISAGREE = (
    "The reads disagree about the members. Check that they come from the same tube, and "
    "that each primer binds all members."
)


def other_primer(stated: Primer, fitting: str) -> str:
    return (
        f"The trace fits the primer {fitting}, not {stated.name}. Run it with --primer {fitting}."
    )


def no_reference(stated: Primer) -> str:
    if not stated.sequence:
        return (
            "The trace holds a sequence, but none of those that were given fits it. Check that "
            "--members or --reference has this amplicon."
        )
    return (
        f"The trace holds a sequence, but no reference fits it as read from {stated.name}. It may "
        "be another gene, or an organism that the reference lacks. Check the primer and the "
        "reference."
    )


def incomplete(trouble: Trouble, explained: float) -> str:
    if trouble == "too complex":
        return (
            "The community has more members than one read can resolve. Only the clear ones are "
            "named, and fractions are shares of those alone. Use deep sequencing for the rest."
        )
    if trouble == "partial":
        return (
            f"{PARTIAL_FIT}: it explains {explained:.0%} of the signal. The rest may be "
            "another gene, or organisms that the reference lacks. Fractions are shares of the "
            "named part."
        )
    return (
        f"The signal is noisy: the fit explains {explained:.0%} of it, and minor members may be "
        "hidden. Clean the PCR product, and sequence it again."
    )


def background(share: float) -> str:
    return (
        f"About {share:.0%} of the signal is background: noise, or many faint members. "
        "Fractions are shares of the named members alone."
    )


def out_of_step(place: float, share: float) -> str:
    return (
        f"From about base {place:.0f} the read holds two sequences of one organism, and one of "
        f"them, {share:.0%} of the signal, has gained or lost bases. They are two strains, or "
        "copies of the gene in one. Streak it out again if you need one strain."
    )


def shortened(window: tuple[float, float]) -> str:
    return (
        f"Only bases {window[0]:.0f} to {window[1]:.0f} could be fitted. The strong signal "
        "outside them may be a second PCR product or further members: check on a gel that there is "
        "one band."
    )
