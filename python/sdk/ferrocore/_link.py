"""A link of a network."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Literal, cast

from ._errors import NotFound
from ._http import given, seconds
from ._paths import anchor_link, anchor_radio
from ._streams import Recording

if TYPE_CHECKING:
    from . import views
    from ._network import Network
    from ._node import Node


class Link:
    """The link with the number `id`. `ends` has the names of its two nodes.

    Wherever a method takes one of those nodes, the default is the first of `ends`.
    """

    def __init__(self, network: Network, id: int, ends: tuple[str, str]) -> None:
        self.network = network
        self.id = id
        self.ends = ends

    def view(self) -> views.Link:
        """Its interfaces, options and engine, as they are now."""
        for link in self.network.request("GET", "/links", node=self.ends[0]):
            if link["id"] == self.id:
                return cast("views.Link", link)
        raise NotFound(f"there is no link {self.id}")

    def set(self, *, sender: Node | str | None = None, **options: Any) -> None:
        """Changes options such as `delay="20ms"`, in both directions or for what `sender` sends.

        It also takes `cost`. Options that are not named stay as they are.
        """
        edit = given(cost=options.pop("cost", None), **{"from": sender and str(sender)})
        self.network._edit("PATCH", f"/links/{self.id}", {**edit, "set": anchor_link(options)})

    def tune(self, **radio: Any) -> None:
        """Changes settings of the radio that it is, such as `power="10dBm"`."""
        self.network._edit("PATCH", f"/links/{self.id}", {"radio": anchor_radio(radio)})

    def down(self) -> None:
        """Takes it down. Its nodes lose the carrier, and computed routes avoid it."""
        self.network._edit("PATCH", f"/links/{self.id}", {"down": True})

    def up(self) -> None:
        """Brings it up again."""
        self.network._edit("PATCH", f"/links/{self.id}", {"down": False})

    def remove(self) -> None:
        """Removes it from the network."""
        self.network._edit("DELETE", f"/links/{self.id}")

    def counters(self, sender: Node | str | None = None) -> views.Counters:
        """What has become of the frames that `sender` has sent on it."""
        name = str(sender or self.ends[0])
        for direction in self.network.counters():
            if (direction["link"], direction["from"]) == (self.id, name):
                return direction
        raise NotFound(f"there is no link {self.id} with an end at {name}")

    def capture(
        self,
        file: str | os.PathLike[str],
        *,
        at: Node | str | None = None,
        count: int | None = None,
        duration: float | None = None,
        snaplen: int | None = None,
        radiotap: bool = False,
    ) -> Recording:
        """Starts writing its frames to `file` as pcapng, as the node `at` sees them.

        With `radiotap`, those are all that an 802.11 radio sends and hears.
        """
        query = given(at=at, count=count, duration=seconds(duration), snaplen=snaplen)
        query.update(given(radiotap=radiotap or None))
        return self._record("capture", file, query)

    def log(
        self,
        file: str | os.PathLike[str],
        *,
        sender: Node | str | None = None,
        format: Literal["csv", "mm-link"] = "csv",
        duration: float | None = None,
    ) -> Recording:
        """Starts writing the per-packet log of what `sender` sends to `file`."""
        query = given(format=format, duration=seconds(duration), **{"from": sender})
        return self._record("log", file, query)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Link) and (self.network, self.id) == (other.network, other.id)

    def __hash__(self) -> int:
        return hash((self.network, self.id))

    def __repr__(self) -> str:
        return f"<Link {self.id} between {self.ends[0]} and {self.ends[1]}>"

    def _record(self, route: str, file: str | os.PathLike[str], query: dict[str, Any]) -> Recording:
        path = f"/sessions/{self.network.id}/links/{self.id}/{route}"
        return Recording(self.network.daemon._open("GET", path, **query), file)
