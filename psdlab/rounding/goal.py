"""Which certificates are wanted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Goal:
    """The default is that of `certify`: the shortest closed form that turns up, or else a box."""

    closed_form: bool = True  # whether an exact certificate will do
    box: bool = True  # whether an interval certificate will do
    shortest: bool = True  # whether to go on after the first proof
    rational: bool = False  # the factors must be rational
    in_place: bool = False  # the roots must be the very ones that were given
    same_widths: bool = False  # no root may get more columns than it was given

    @property
    def takes_any_closed_form(self) -> bool:
        return self.closed_form and not (self.rational or self.in_place or self.same_widths)
