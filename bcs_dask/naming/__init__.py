"""What a sequence is called: the one step that names traces, short reads and plain sequences.

In go the letters, in lower case where they are in doubt, and a reference. Out comes a member with
its label, its nearest record, and the chance that each is right. Start at ``member.py``.
"""
