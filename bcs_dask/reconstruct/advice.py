"""What the refined method tells the user when something is wrong, and what to do next."""

from bcs_dask.reconstruct.outcome import Call, Member
from bcs_dask.reference.primers import Primer

NO_SIGNAL = (
    "The trace has no usable stretch of peaks, so the reaction has probably failed. "
    "Check the amount of PCR product, and sequence it again."
)
NO_PRIMER = (
    "The trace fits no bacterial 16S gene from any common primer. It may be noise, another gene, "
    "or from another primer: if so, give --primer, and for another gene --reference."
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


def unsolved(call: Call, stated: Primer | None, fitting: str | None) -> str:
    if call == "poor signal":
        return NO_SIGNAL
    if stated is None:
        return NO_PRIMER
    if fitting and fitting != stated.name:
        return other_primer(stated, fitting)
    return (
        f"No reference fits the trace as read from {stated.name}. It may be noise, another gene, "
        "or an organism that the reference lacks. Check the primer and the reference."
    )


def incomplete(trouble: str, explained: float) -> str:
    if trouble == "too complex":
        return (
            "The community has more members than one read can resolve. Only the clear ones are "
            "named, and their fractions are shares of those alone. Use deep sequencing for the rest."
        )
    if trouble == "partial":
        return (
            f"The fit is partial: it explains {explained:.0%} of the signal. The rest may be another "
            "gene, or organisms that the reference lacks. Fractions are shares of the named part."
        )
    return (
        f"The signal is noisy: the fit explains {explained:.0%} of it, and minor members may be "
        "hidden. Clean the PCR product, and sequence it again."
    )


def relative(member: Member) -> str:
    return (
        f"A member differs from {member.species} at about {member.differences:.0f} bases, so it is "
        "only a relative of that species. Isolate it, or add its sequence to the reference."
    )
