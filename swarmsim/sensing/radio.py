"""The radio as a controller uses it, and the count of what it sends."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from swarmsim.messages import SERVER, Heard, Links, Received
from swarmsim.numerics.arrays import Bools, Floats, Ints
from swarmsim.numerics.kernel import inlined, lean_kernel
from swarmsim.optim.blocks import Blocks
from swarmsim.optim.compressors import FLOAT_BITS, Cost, NoCompression
from swarmsim.sensing.medium import Medium

_UNCOMPRESSED = NoCompression().cost()
# Topics that are apart from any that a user would choose.
_UPLOAD, _ANSWER, _EXCHANGE, _BLOCKS, _TO_SERVER = (
    f"\0{name}" for name in ("up", "answer", "rows", "blocks", "server")
)
_A_SERVER, _SHARED_MEMORY = "a server", "its agents to share memory, since it only counts its messages"


class Radio:
    """One step's communication. All that passes between a controller's agents goes through it."""

    def __init__(self, medium: Medium) -> None:
        self._medium = medium

    def send(
        self,
        values: ArrayLike,
        *,
        senders: ArrayLike | None = None,
        to: ArrayLike | Literal["server"] | None = None,
        bits: ArrayLike | None = None,
        topic: str = "",
    ) -> None:
        """Send each row of `values` as one message, from each agent or from each of `senders`.

        It goes to all in range, or to the one row of `to` if that is in range, or to the "server". It counts as `bits`,
        which is by default its sender's number and 32 for each value. A `topic` keeps sorts of message apart.
        """
        medium = self._open()
        sender = medium.rows if senders is None else self._rows("senders", senders)
        rows = _values(values, len(sender))
        size = np.asarray(medium.index_bits + FLOAT_BITS * math.prod(rows.shape[1:]) if bits is None else bits, float)
        if size.shape not in ((), sender.shape) or not (np.isfinite(size) & (size >= 0)).all():
            raise ValueError("bits must be a number of zero or more, or one for each message")
        if isinstance(to, str) and to != "server":
            raise ValueError(f'to={to!r} is not known. Give agents\' rows, or "server"')
        addressed = None if to is None or isinstance(to, str) else self._rows("to", to, like=sender)
        if addressed is not None and (medium.run_of[addressed] != medium.run_of[sender]).any():
            raise ValueError("to: an agent of another run cannot be reached. Row run * count + i is agent i of a run")

        live = self._count_transmissions(sender, size)
        if isinstance(to, str):
            medium.require(_A_SERVER)
            message = np.flatnonzero(live)
            medium.carry(topic + _TO_SERVER, sender, rows, message, np.full(len(message), SERVER))
        else:
            medium.send(topic, sender, rows, np.full(len(sender), -1) if addressed is None else addressed)

    def receive(self, topic: str = "") -> Heard:
        """What has arrived and was not yet taken. A message from the server has the sender −1."""
        medium = self._open()
        heard = medium.mailbox.take(topic, medium.step)
        return heard if medium.live is None else heard.select(medium.live[heard.receiver])

    def receive_at_server(self, topic: str = "") -> Heard:
        """The same for the servers. Each run has its own, and `receiver` is the run."""
        medium = self._open(_A_SERVER)
        heard = medium.mailbox.take(topic + _TO_SERVER, medium.step)
        return heard._replace(receiver=medium.run_of[heard.sender])

    def reply(self, values: ArrayLike, *, to: ArrayLike | None = None, topic: str = "") -> None:
        """Send a row from its server to each agent, or to each of `to`. Like the papers, we do not count these."""
        medium = self._open(_A_SERVER)
        receiver = medium.rows if to is None else self._rows("to", to)
        rows, message = _values(values, len(receiver)), np.arange(len(receiver))
        medium.carry(topic, np.full(len(receiver), SERVER), rows, message, receiver.copy())

    def links(self, dropout: float = 0.0) -> Links:
        """The links that work at this step, each in both directions.

        On rendezvous they are the network's. Otherwise they join agents within the radio's range, sorted by
        sender and receiver. Each fails, both ways at once, with probability `dropout`.
        """
        return self._medium.links(dropout)

    # The papers' rounds are a sending and a receiving in one call: under a delay, what an earlier call sent.
    # A perfect radio hands the arrays straight back.

    def upload(self, message: Blocks, cost: Cost = _UNCOMPRESSED, *, one_vector: bool = False) -> Blocks:
        """The blocks that reach the servers. An agent's blocks are one message, which is lost whole."""
        self.send_to_server(message, cost, one_vector=one_vector)
        medium = self._medium
        if medium.is_perfect and medium.live is None:
            return message
        for passes in (medium.live, medium.arrives(medium.rows, medium.rows, np.full(len(medium.rows), SERVER))):
            message = message if passes is None else _chosen(message, passes[message.sender])
        medium.post(_UPLOAD, message.subject, message.sender, message.value.copy())
        return self._due_blocks(_UPLOAD)

    def answer(self, values: Floats, *, to: Bools | None = None, otherwise: Floats | float = 0.0) -> Floats:
        """The row that reaches each agent from its server, which answers all or those of `to`; or else `otherwise`."""
        if self._medium.is_perfect and to is None:
            return values
        self.reply(values if to is None else values[to], to=to, topic=_ANSWER)
        heard, arrived = self._due(_ANSWER), np.zeros_like(values) + otherwise
        arrived[heard.receiver] = heard.values
        return arrived

    def exchange(self, senders: Ints, values: Floats, links: Links, *, with_degree: bool = False) -> Received:
        """What neighbours hear when each of `senders` broadcasts its own row of `values` along its `links`."""
        own, medium = values if len(senders) == len(values) else values.take(senders, 0), self._medium
        if medium.is_perfect:
            self.broadcast(senders, own, links, with_degree=with_degree)
            return Received(links, values.take(links.sender, axis=0))
        self._count_broadcast(senders, own, with_degree)
        rows = np.column_stack((values, np.bincount(links.sender, minlength=len(values)).astype(float)))
        medium.carry(_EXCHANGE, medium.rows, rows, *links)
        heard = self._due(_EXCHANGE)
        values, degrees = np.ascontiguousarray(heard.values[:, :-1]), heard.values[:, -1] if with_degree else None
        return Received(Links(heard.sender, heard.receiver), values, degrees)

    def exchange_blocks(self, message: Blocks, links: Links) -> Blocks:
        """The blocks that reach their subjects, each as a message along one of `links`. Both are sorted."""
        message = _chosen(message, links.find(message.sender, message.subject) >= 0)
        if self._medium.is_perfect:
            self.send_to_neighbours(message)
            return message
        self._count_blocks(self._open(), message, _UNCOMPRESSED.per_block, 0, 0, separately=True)
        sender, subject, value = _chosen(message, np.count_nonzero(message.value, axis=1) > 0)
        self._medium.carry(_BLOCKS, sender, value, np.arange(len(sender)), subject)
        return self._due_blocks(_BLOCKS)

    # These count, and carry nothing.

    def send_to_server(self, message: Blocks, cost: Cost = _UNCOMPRESSED, *, one_vector: bool = False) -> None:
        """Count a message from each agent that has a block to send.

        `cost` is a compressor's `cost()`. With `one_vector`, a message's blocks share one norm.
        """
        per_block, per_message = (
            (cost.per_block, cost.per_vector) if one_vector else (cost.per_block + cost.per_vector, 0)
        )
        self._count_blocks(self._open(_A_SERVER), message, per_block, cost.per_kept_coordinate, per_message, False)

    def send_to_neighbours(self, message: Blocks) -> None:
        """Count each block that is not zero as an uncompressed message from its sender to its subject."""
        self._count_blocks(self._open(_SHARED_MEMORY), message, _UNCOMPRESSED.per_block, 0, 0, separately=True)
        self._medium.deliveries += (Links(message.sender, message.subject),)

    def broadcast(self, senders: Ints, values: Floats, links: Links, *, with_degree: bool = False) -> None:
        """Count one transmission of a row of `values`, of any width, by each of `senders`, heard along `links`.

        `with_degree` adds the sender's number of working links, unless all know it because the network never fails.
        """
        self._medium.require(_SHARED_MEMORY)
        self._count_broadcast(senders, np.asarray(values), with_degree)
        self._medium.deliveries += (links,)

    def _open(self, service: str = "") -> Medium:
        self._medium.check_open()
        if service:
            self._medium.require(service)
        return self._medium

    def _due(self, topic: str) -> Heard:
        """Without any that arrived while the team was stepped by hand, and are overdue."""
        medium = self._medium
        heard = medium.mailbox.take(topic, medium.step)
        is_due = heard.sent_at == medium.step - medium.lag
        return heard if is_due.all() else heard.select(is_due)

    def _due_blocks(self, topic: str) -> Blocks:
        heard = self._due(topic)
        return Blocks(heard.sender, heard.receiver, heard.values)

    def _rows(self, name: str, given: ArrayLike, like: Ints | None = None) -> Ints:
        rows, size = np.atleast_1d(given), len(self._medium.rows)
        if rows.dtype == bool and rows.shape == (size,) and like is None:
            return np.flatnonzero(rows)
        if rows.ndim != 1 or (len(rows) and (rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= size)):
            raise ValueError(f"{name} must list agents' rows: whole numbers from 0 to {size - 1}")
        if like is not None and len(rows) not in (1, len(like)):
            raise ValueError(f"{name} has {len(rows)} rows for {len(like)} messages. Give one for each")
        return np.resize(rows, len(rows if like is None else like)).astype(np.int64)

    def _count_transmissions(self, senders: Ints, bits: Floats | int) -> Bools:
        """Returns which of the senders are live."""
        medium = self._medium
        live = np.ones(len(senders), bool) if medium.live is None else medium.live[senders]
        runs = medium.run_of[senders]
        medium.messages += np.bincount(runs, live, len(medium.messages))
        medium.bits_sent += np.bincount(runs, live * bits, len(medium.messages))
        return live

    def _count_broadcast(self, senders: Ints, values: Floats, with_degree: bool) -> None:
        medium = self._open()
        one_each = values.ndim > 1 or values.size == len(senders)  # or else all send the one vector
        bits = medium.index_bits + FLOAT_BITS * (math.prod(values.shape[1:]) if one_each else values.size)
        self._count_transmissions(senders, bits + medium.index_bits * (with_degree and not medium.degrees_are_known))
        if values.shape == (len(senders), 2):
            medium.said = Blocks(senders, senders, values)

    @staticmethod
    def _count_blocks(
        medium: Medium, message: Blocks, per_block: int, per_kept: int, per_message: int, separately: bool
    ) -> None:
        if message.value.shape != (len(message.sender), 2):
            raise ValueError(f"a message needs a row of two for each sender, not shape {message.value.shape}")
        if medium.live is not None:
            message = Blocks(message.sender, message.subject, message.value * medium.live[message.sender, None])
        prices, speaks = (medium.index_bits + per_block, per_kept, per_message), np.empty(len(medium.rows), bool)
        _count(message.sender, message.value, *prices, separately, speaks, medium.messages, medium.bits_sent)
        medium.said = message


def _chosen(message: Blocks, mask: Bools) -> Blocks:
    rows = np.flatnonzero(mask)
    return Blocks(message.sender[rows], message.subject[rows], message.value.take(rows, axis=0))


def _values(given: ArrayLike, messages: int) -> Floats:
    values = np.asarray(given, np.float64)
    if values.shape[:1] != (messages,):
        raise ValueError(f"values needs a row for each of the {messages} messages, not shape {values.shape}")
    return values


@inlined
def _speakers(speaks: Bools, run: int, count: int) -> int:
    speakers = 0
    for agent in range(np.uint64(run * count), np.uint64((run + 1) * count)):
        speakers += speaks[agent]
    return speakers


@lean_kernel
def _count(
    sender: Ints,
    value: Floats,
    per_block: int,
    per_kept: int,
    per_message: int,
    separately: bool,
    speaks: Bools,
    messages: Floats,
    bits: Floats,
) -> None:
    assert value.shape[1] == 2
    rows, own = len(speaks), 0
    count = rows // len(messages)
    for row in range(min(rows, len(sender))):
        own += sender[row] == row
    # Mostly the blocks start with one of each agent's, and those can be taken several at once.
    row = rows if own == rows and not (separately or per_kept) else 0
    for agent in range(rows):
        speaks[agent] = False
    for agent in range(row):
        speaks[agent] = (value[agent, 0] != 0) | (value[agent, 1] != 0)
    for run in range(len(messages) if row else 0):
        bits[run] += per_block * _speakers(speaks, run, count)
    while row < len(sender):  # senders come in order, so a run's blocks mostly come together
        if not 0 <= sender[row] < rows:
            raise IndexError("a message's sender is not one of the agents")
        run, blocks, coordinates = sender[row] // count, 0, 0
        while row < len(sender) and run * count <= sender[row] < (run + 1) * count:
            x, y = value[row, 0] != 0, value[row, 1] != 0
            blocks, coordinates = blocks + (x | y), coordinates + x + y
            speaks[np.uint64(sender[row])] |= x | y
            row += 1
        messages[run] += blocks * separately
        bits[run] += blocks * per_block + coordinates * per_kept
    for run in range(len(messages)):
        speakers = _speakers(speaks, run, count)
        messages[run] += speakers * (not separately)
        bits[run] += speakers * per_message
