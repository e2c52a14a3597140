"""How `plantwatch simulate` tells its time, which may be years old and run many times too fast.

A plant's server with such timestamps has a wrong clock. The simulator marks itself with a
namespace of its own. After each row it sets the node Row to that row's number, stamped with the
row's time, so a client knows which rows exist, when one is complete and whether it missed any.
"""

from __future__ import annotations

from dataclasses import dataclass

from asyncua import ua

from connectors.opcua.session import Session

NAMESPACE = "urn:plantwatch:playback"
ROW = "Row"
FACTS = ("First", "Period", "Rows")
PLAYED_OUT = "the simulator has played the file's last row"


@dataclass(frozen=True)
class Playback:
    """The node Row, the first row's time, the period, and how many rows there are (0: no end)."""

    node: ua.NodeId
    first: int
    period: int
    rows: int

    def covered(self, mark: int, period: int) -> range:
        """The rows of a unit's grid that fall within the played row stamped `mark`."""
        since = mark - self.first % period
        return range(-(-since // period), -(-(since + self.period) // period))


def playback_node(name: str, namespace: int) -> ua.NodeId:
    return ua.NodeId(ua.String(name), ua.Int16(namespace))


async def find_playback(session: Session, uris: list[str]) -> Playback | None:
    if NAMESPACE not in uris:
        return None
    namespace = uris.index(NAMESPACE)
    facts = await session.values([playback_node(name, namespace) for name in FACTS])
    return None if None in facts else Playback(playback_node(ROW, namespace), *facts)
