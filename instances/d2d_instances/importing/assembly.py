"""From the arguments of `import` to checked networks, and an account of what was understood."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from ..errors import InputError, InputWarning, unknown
from ..files.disk import located
from ..network import Network
from ..network.fields import DECIBEL_FIELDS, FIELDS, OBSERVED, Array, check_values
from ..network.validation import PAIR_AXES
from .axes import DropAxes, Layout, fitting_choices, misfit, parse_order, reordered
from .labels import label_warnings
from .noise import with_one_noise
from .pair_gains import PAIR_GAINS, Context, PairGains
from .sources import Source, read_source, read_whole
from .tables import Reading

POWERS = ("cellular_power", "min_cellular_power", "power_levels", "noise", "circuit_power", "power_budget")
GAINS = tuple(name for name, field in FIELDS.items() if field.gain)
#: A network checks these against each other, and the other fields one by one.
INTERDEPENDENT = {
    "cellular_power",
    "min_cellular_power",
    "fixed_cellular_channel",
    "num_channels",
    "max_channels_per_pair",
}
DROP_AXES = ("first", "last", "none")
AXIS_NAMES = {"K": "pair", "L": "user", "Q": "channel", "M": "level"}
LINK_AXES = {
    "noise": "receiver",
    "pair_to_pair": "transmitter × receiver × channel",
    "pair_to_cellular": "pair (sends) × user (hears) × channel",
    "pair_to_cellular_path": "pair (sends) × user (hears)",
    "cellular_to_pair": "user (sends) × pair (hears) × channel",
}


class Import:
    """The arguments are those of the command. Every number is checked on construction."""

    def __init__(
        self,
        arguments: Sequence[str],
        db: Sequence[str] = (),
        loss: Sequence[str] = (),
        axes: Sequence[str] = (),
        *,
        amplitude: Sequence[str] = (),
        drops: str | Sequence[str] | None = None,
        one_based: bool = False,
        to_one_file: bool = False,
    ) -> None:
        self.labels, self.sources = _read_arguments(arguments)
        self._loss = self._named("--loss", loss, GAINS)
        self._db = self._named("--db", db, DECIBEL_FIELDS) | self._loss
        self._amplitude = self._named("--amplitude", amplitude, GAINS)
        for name in sorted(self._amplitude & self._db):
            raise InputError(
                f"{name} is in decibels, which are the same for amplitude and power. Leave out --amplitude"
            )
        self._orders: dict[str, tuple[int, ...]] = {}
        for name, _, order in (item.partition("=") for item in axes):
            if self._named("--axes", [name], tuple(FIELDS)) != {name} or name in self._orders:
                raise InputError(f"--axes: found {name!r}; expected each field once, as FIELD=1,0,2")
            self._orders[name] = parse_order(name, order)
        self._asked = self._drop_axes([drops] if isinstance(drops, str) else drops or ())
        self._pair_gains = self._forms_of_pair_gains(to_one_file)
        self.readings, self.layout = self._choose()
        self._check_drops()
        self.notes = [f"{name}: {note}" for name, reading in self.readings.items() for note in reading.notes]
        self.notes += [f"{name}: {form.note()}" for name, form in self._pair_gains.items() if form.note()]
        self.values = {name: self._turned(name, self._linear(name)) for name in self.readings}
        if one_based and "fixed_cellular_channel" in self.values:
            self._count_channels_from_zero()
        for drop in range(self.layout.drops or 1):
            self._check(drop)
        self.notes += self._cautions()
        for text in label_warnings({self.sources[name].origin: item for name, item in self.readings.items()}):
            warnings.warn(text, InputWarning, stacklevel=2)

    def network(self, name: str, drop: int = 0) -> Network:
        fields = {field: self._in_drop(field, drop) for field in self.values}
        if self.layout.shapes.get("noise"):
            source, axis = next(item for item in PAIR_AXES.items() if item[0] in fields)
            fields = with_one_noise(fields, fields[source].shape[axis])
        return Network(name=name, rate=self.labels.get("rate", "log-sir"), **fields)

    def summary(self) -> Iterator[list[str]]:
        """Rows of field, source, shape, axes and range."""
        for name, values in self.values.items():
            shape, varies = self.layout.shapes[name], name in self.layout.varying and self.layout.drops != 1
            axes = LINK_AXES.get(OBSERVED.get(name, name)) or " × ".join(AXIS_NAMES[axis] for axis in FIELDS[name].axes)
            if prod(shape) == 1 and not FIELDS[name].gain:
                shape, axes = (), ""
            if varies:
                shape, axes = (self.layout.drops or 1, *shape), " × ".join(filter(None, ("drop", axes)))
            ends = dict.fromkeys(f"{end:.4g}" for end in ((values.min(), values.max()) if values.size else ()))
            yield [name, self.sources[name].origin, " × ".join(map(str, shape)) or "1", axes, " to ".join(ends)]

    def _named(self, flag: str, items: Sequence[str], allowed: tuple[str, ...]) -> set[str]:
        names = {name.strip() for item in items for name in item.split(",")}
        for name in sorted(names):
            if name not in allowed:
                raise unknown(f"field for {flag}", name, allowed)
            if name not in self.sources:
                raise InputError(f"{flag} names {name}, which is not among the fields given")
        return names

    def _drop_axes(self, choices: Sequence[str]) -> dict[str, str]:
        """The choices of --drops by field, with that for every field under ""."""
        asked: dict[str, str] = {}
        for name, _, axis in (choice.rpartition("=") for choice in choices):
            if axis not in DROP_AXES:
                raise unknown("choice of --drops", axis, DROP_AXES)
            asked |= dict.fromkeys(self._named("--drops", [name], tuple(FIELDS)) if name else [""], axis)
        return asked

    def _number(self, name: str) -> Any:
        """The value of a field that counts, if it is given as one number."""
        values = self.sources[name].readings[0].values if name in self.sources else np.zeros(0)
        return values.item() if values.size == 1 else None

    def _forms_of_pair_gains(self, to_one_file: bool) -> dict[str, PairGains]:
        channels, has_users = self._number("num_channels"), "cellular_gain" in self.sources
        if channels is None and has_users:
            gain = self.sources["cellular_gain"].readings[0].values
            if order := self._orders.get("cellular_gain"):
                gain = reordered("cellular_gain", gain, order)
            channels = max(gain.shape[-2:], default=1)
        context = Context(channels, has_users, self._number("max_pairs_per_channel") == 1, to_one_file)
        forms = {}
        for name in filter(self.sources.__contains__, PAIR_GAINS):
            shapes = [item.values.shape for item in sorted(self.sources[name].readings, key=lambda item: item.doubt)]
            asked = self._asked.get(name, self._asked.get(""))
            forms[name] = PairGains.of(name, shapes, asked, self._orders.get(name), context)
        return forms

    def _turned(self, name: str, values: Array) -> Array:
        if name in self._pair_gains:
            return self._pair_gains[name].arranged(values)
        if name == "noise" and values.size > 1 and (values == values.flat[0]).all():
            return values.ravel()[0].reshape(())
        return reordered(name, values, self._orders[name]) if name in self._orders else values

    def _rule(self) -> DropAxes:
        stacks = {name: form.drop_axis for name, form in self._pair_gains.items() if form.drop_axis != "none"}
        settled = {name: axis for name, axis in self._asked.items() if name and name not in PAIR_GAINS}
        usual = "last" if self._asked.get("", stacks.get("pair_to_pair")) == "last" else "first"
        settled |= dict.fromkeys(stacks, "first")  # as `_turned` leaves them
        is_stated = self._asked.get("") == usual
        return DropAxes(usual, settled, frozenset(self._orders), self._number("num_channels"), is_stated)

    def _check_drops(self) -> None:
        asked, names = self._asked.get("", "none"), ",".join(self.layout.ambiguous)
        if asked != "none" and self.layout.drops is None:
            raise InputError(
                f"--drops {asked}: no field has an axis to spare. Name those that do: --drops FIELD={asked}"
            )
        if names:
            raise InputError(
                f"{names}: an axis of {self.layout.drops} may run over the drops, or over users or channels that all "
                f"drops share. For drops, add --drops {names}={self._rule().usual}; if not, --drops {names}=none"
            )

    def _shaped(self, name: str) -> list[tuple[Reading, tuple[int, ...]]]:
        """The readings that can be turned as was asked, the likeliest first, each with the shape that it then has."""
        found, errors = [], []
        for reading in sorted(self.sources[name].readings, key=lambda item: item.doubt):
            try:
                found.append((reading, self._turned(name, reading.values).shape))
            except InputError as error:
                errors.append(error)
        if not found:
            raise errors[0]
        return found

    def _count_channels_from_zero(self) -> None:
        name = "fixed_cellular_channel"
        if (self.values[name] == 0).any():
            raise InputError(f"{name} holds a 0, so it does not count from 1. Leave out --one-based")
        self.values[name] = self.values[name] - 1
        self.notes.append(f"{name}: channels counted from 1 now count from 0")

    def _choose(self) -> tuple[dict[str, Reading], Layout]:
        shaped, rule = {name: self._shaped(name) for name in self.sources}, self._rule()
        readings = {name: [reading for reading, _ in items] for name, items in shaped.items()}
        options = {name: [shape for _, shape in items] for name, items in shaped.items()}

        def doubt(choice: dict[str, int]) -> int:
            return sum(readings[name][pick].doubt for name, pick in choice.items())

        fits = sorted(fitting_choices(options, rule), key=lambda fit: doubt(fit[0]))
        if "pair_to_cellular_path" in options and all(
            FIELDS[name].version == 1 or name in OBSERVED for name in options
        ):
            # In the paper's model Q = L, so a column that counts is an index before it is one more channel.
            fits = [fit for fit in fits if not fit[1].has_spare_channels] or fits
        if not fits:
            name, reason = misfit(options, rule)
            raise InputError(f"{self.sources[name].origin}: {reason}")
        best = fits[0][0]
        if len(fits) > 1 and doubt(fits[1][0]) == doubt(best):
            name = next(name for name, pick in fits[1][0].items() if pick != best[name])
            rivals = [readings[name][fit[0][name]] for fit in fits[:2]]
            ways = " or as ".join(f"{item.values.shape} ({'; '.join(item.notes) or 'all is data'})" for item in rivals)
            raise InputError(
                f"{self.sources[name].origin}: may be read as {ways}. "
                "Write the data with decimal points, as in 1.0, and delete any row or column that only counts"
            )
        chosen = {name: readings[name][pick] for name, pick in best.items()}
        for name in chosen:
            if any(fit[0][name] != best[name] for fit in fits) and not chosen[name].notes:
                chosen[name] = replace(
                    chosen[name], notes=("read each line as plain data, with no index and no decimal commas",)
                )
        return chosen, fits[0][1]

    def _linear(self, name: str) -> Array:
        values = self.readings[name].values
        with np.errstate(over="ignore", invalid="ignore"):
            if np.iscomplexobj(values):
                if name in self._db or name not in GAINS:
                    fix = "Leave out --db: amplitudes are squared" if name in self._db else "Give real ones"
                    raise InputError(f"{self.sources[name].origin}: {name} holds complex numbers. {fix}")
                self.notes.append(f"{name}: complex amplitudes h were squared to power gains |h|²")
                return values.real**2 + values.imag**2
            if name in self._amplitude:
                self.notes.append(f"{name}: amplitudes h were squared to power gains h²")
                return values**2
            if name not in self._db:
                return values
            sign = -1 if name in self._loss else 1
            self.notes.append(f"{name}: decibels x became 10^({'-x' if sign < 0 else 'x'}/10)")
            if name in GAINS and values.size and (sign * values).min() > 0:
                other = "losses, use --loss" if sign > 0 else "gains, use --db"
                self.notes.append(f"{name}: every gain is above 1. If the decibels are {other} instead")
            return 10 ** (sign * values / 10)

    def _in_drop(self, name: str, drop: int) -> Array:
        values = self.values[name]
        if axis := self.layout.varying.get(name):
            values = values[drop] if axis == "first" else values[..., drop]
        return values.reshape(self.layout.shapes[name])

    def _check(self, drop: int) -> None:
        for name in self.layout.varying if drop else self.values:
            values = self._in_drop(name, drop)
            try:
                check_values(name, values)
            except InputError:
                with located(self._place(name, drop)):
                    raise
        if self.layout.varying.keys() & INTERDEPENDENT:
            with located(f"drop {drop + 1} of {self.layout.drops}"):
                self.network("network", drop)
        elif drop == 0:
            self.network("network")

    def _place(self, name: str, drop: int) -> str:
        """The source, and in a table the line and column of the first value that is out of range."""
        place, reading = self.sources[name].origin, self.readings[name]
        if name in self.layout.varying:
            return f"{place}, drop {drop + 1} of {self.layout.drops}"
        values, field = reading.values, FIELDS[name]
        wrong = ~np.isfinite(values)
        if name not in self._db | self._amplitude and not field.signed and not np.iscomplexobj(values):
            wrong |= (values <= 0) if field.positive else (values < 0)
        if reading.lines and wrong.any():
            row, column = np.argwhere(wrong)[0]
            place += f", line {reading.lines[row]}, column {reading.first_column + column + 1}"
        return place

    def _cautions(self) -> Iterator[str]:
        network, shapes = self.network("network"), self.layout.shapes
        if self.layout.doubtful:
            yield (
                f"the number of drops equals another size, so check above whether {', '.join(self.layout.doubtful)} "
                "should have a drop axis. --drops FIELD=first, last or none settles it"
            )
        if shapes.get("noise"):
            order = ", the pairs' first," if network.num_cellular else ""
            yield (
                f"noise: each receiver's noise{order} was folded into the gains that it hears, which keeps every SINR. "
                "The network's noise is the greatest of them"
            )
        own_gains = self.values["cellular_gain" if network.num_cellular else "pair_to_pair"]
        if "noise" not in self.values and own_gains.max(initial=0) < 1e-4:
            yield "noise is 1, far above these gains. Give noise= in the unit of the powers"
        if 0 < len(converted := self._db & set(POWERS)) < len(self.values.keys() & POWERS):
            yield f"powers and noise must share a unit: {', '.join(sorted(converted))} in dBm became milliwatts"
        if network.num_pairs == network.num_cellular > 1:
            yield "there are as many pairs as users, so shapes cannot show a swapped axis: check the axes above"
        with_channels = [name for name in shapes if "Q" in FIELDS[name].axes and shapes[name][-1] > 1]
        may_be_stack = with_channels == ["pair_to_pair"] and "pair_to_pair" not in self.layout.varying
        if may_be_stack and self.layout.has_spare_channels and self._asked.keys().isdisjoint(("", "pair_to_pair")):
            yield (
                f"pair_to_pair was read as K × K × Q, with {network.num_channels} channels. "
                "If it is a stack of drops, add --drops last and give --out a folder"
            )
        if "pair_to_cellular_path" not in shapes and shapes.get("pair_to_cellular", (0, 0))[1] > 1:
            given_axes = self._turned("pair_to_cellular", self.readings["pair_to_cellular"].values).ndim
            if given_axes == 2 and "pair_to_cellular" not in self._orders:
                yield "pair_to_cellular was read as pair × user. For pair × channel, add --axes pair_to_cellular=0,2,1"


def _read_arguments(arguments: Sequence[str]) -> tuple[dict[str, str], dict[str, Source]]:
    """The name and rate, and each field's source. `FIELD=` overrides what a whole file gives."""
    whole: dict[str, Source | str] = {}
    named: dict[str, Source | str] = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        if equals and key not in (*FIELDS, "name", "rate"):
            raise unknown("network field", key, [*FIELDS, "name", "rate"])
        found = named if equals else whole
        for field, source in (
            [(key, read_source(key, text) if key in FIELDS else text)] if equals else read_whole(argument)
        ):
            if field in found:
                raise InputError(f"{field} is given twice; keep one")
            found[field] = source
    given = whole | named
    needed = {"power_levels": "every network"}
    if given.keys().isdisjoint(PAIR_AXES):
        needed["pair_to_pair"] = "a network without pair_to_cellular_path"
    if cellular := [key for key in FIELDS if key in given and FIELDS[key].cellular]:
        needed |= dict.fromkeys(("cellular_gain", "cellular_power"), f"a network with {cellular[0]}")
    needed |= {true: f"a network with {key}" for key, true in OBSERVED.items() if key in given}
    for key, which in needed.items():
        if key not in given:
            raise InputError(f"{which} needs {key}. Add {key}=VALUE, FILE or FILE#VARIABLE")
    labels = {key: value for key, value in given.items() if isinstance(value, str)}
    return labels, {key: item for key in FIELDS if isinstance(item := given.get(key), Source)}
