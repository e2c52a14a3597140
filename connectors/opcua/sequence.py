"""Tell from a subscription's sequence numbers whether a message was lost."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class SequenceTracker:
    """A keep-alive should bear the number of the next message, but some servers use it up.

    To skip a keep-alive's number is therefore a loss only on a server that has been seen to keep
    the rule, or while `in_doubt` because a Publish request has failed.
    """

    in_doubt: bool = False
    _expected: int = 1
    _may_skip: bool = True  # at first, since a keep-alive may come before we know of its sender
    _keeps_rule: bool = False

    def follows(self, number: int, is_keep_alive: bool) -> bool:
        """Take the next message's number. False if a message before it is missing."""
        skipped = (number - self._expected + 2**31) % 2**32 - 2**31
        if self._expected == 2**32 - 1 and number == 1:  # the numbers wrap round without 0
            skipped = 1
        allowed = self._may_skip and not self._keeps_rule and not self.in_doubt
        self._keeps_rule |= self._may_skip and not skipped and number > 1
        if not is_keep_alive:
            self._expected = number % (2**32 - 1) + 1
        elif skipped > 0:
            self._expected = number
        self._may_skip, self.in_doubt = is_keep_alive and skipped >= 0, False
        return skipped <= allowed
