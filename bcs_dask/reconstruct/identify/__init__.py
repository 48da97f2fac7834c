"""From fits to named members.

In go the finished fits of a sample's reads. Out come its members, with names, fractions, intervals
and confidence, and the advice for the user.
"""
