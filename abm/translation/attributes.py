"""Translates `owner.name`: an animal's fields, readings and methods, and what `link` and `world` offer."""

import inspect
from types import FunctionType, ModuleType
from typing import Any

from abm.simulation import behaviours
from abm.simulation.agent import STATES, Predator, Reading
from abm.simulation.state.world import World
from abm.translation.layout import Layout
from abm.translation.values import (
    FLOAT,
    INT,
    TEXT,
    Animal,
    Constant,
    Given,
    Meaning,
    Method,
    NoField,
    Refusal,
    Super,
    Table,
    Value,
)

LINK = "world.links[world.link_offset + argument]"
LINK_NUMBERS = ("attack_rate", "handling_time", "energy", "capture_probability")
RANDOM_NUMBERS = ("chance", "uniform", "exponential", "normal")
MESAS_FIELDS = ("model", "unique_id", "pos")
READINGS = {
    "last_meal": Value("float({row}.last_meal)", INT),
    "patch": Value("float({row}.patch)", INT),
    "species": Value("float({row}.species)", INT),
    "born": Value("{row}.born", FLOAT),
    "age": Value("readings.age({row}, world.now)", FLOAT),
    "time_in_patch": Value("readings.time_in_patch({row}, world, world.now)", FLOAT),
    "reserves": Value(
        f"readings.reserves(having(world, {{row}}, {behaviours.RESERVES}), world, world.now)", FLOAT
    ),
    "x": Value("readings.position(in_arena(world, {row}), world, world.now)[0]", FLOAT),
    "y": Value("readings.position(in_arena(world, {row}), world, world.now)[1]", FLOAT),
    "trait": Value(f"having(world, {{row}}, {behaviours.TRAIT}).trait", FLOAT),
}
FOREIGN_RANDOM = "only the random numbers of `world` follow the seed on both engines"
ABSENT = object()


def member_of(classes: tuple[type, ...], name: str) -> Any:
    return next((vars(part)[name] for part in classes if name in vars(part)), ABSENT)


def bound(member: Any, animal: Animal) -> Meaning:
    """A class's member, as an instance sees it."""
    if isinstance(member, FunctionType):
        return Method(member, animal)
    if isinstance(member, staticmethod | classmethod):
        return _of_class(member, animal.subclass)
    if hasattr(member, "__get__"):
        raise Refusal(f"a method must be a plain function, not a {type(member).__name__}")
    return Constant(member)


def _of_class(member: Any, subclass: type) -> Meaning:
    if isinstance(member, classmethod):
        return Method(member.__func__, Constant(subclass))
    return Constant(member.__func__ if isinstance(member, staticmethod) else member)


def read(layout: Layout, owner: Meaning, name: str) -> Meaning | property:
    """A property is handed back, for the caller to call."""
    match owner:
        case Animal():
            return _of_animal(layout, owner, name)
        case Super(animal, after):
            classes = animal.subclass.__mro__
            return _member(layout, animal, member_of(classes[classes.index(after) + 1 :], name), name)
        case Given.LINK if name in LINK_NUMBERS:
            return Value(f"{LINK}.{name}", FLOAT)
        case Given.LINK if name == "prey":
            return Value(f"float({LINK}.prey)", INT)
        case Given.LINK if name == "prey_name":
            return text_at(layout, layout.species, f"{LINK}.prey")
        case Given.WORLD if name == "now":
            return Value("world.now", FLOAT)
        case Given.WORLD if name in RANDOM_NUMBERS:
            return Method(getattr(World, name), owner)
        case Given.MODEL if name in ("random", "rng"):
            raise Refusal(FOREIGN_RANDOM)
        case Given.MODEL:
            raise Refusal("the compiled engine has no Mesa model")
        case Given():
            raise Refusal(f"{owner.value}.{name} is not among the fields that a subclass may read")
        case Table(keys=int()) | Constant(dict()) if name == "get":
            return Method(name, layout.table(owner))
        case Constant(value) if not owner.is_plain:
            return _of_constant(value, name)
    raise Refusal(f"`.{name}` of a number, text, list or dict is not supported")


def text_at(layout: Layout, texts: tuple[str, ...], index: str) -> Value:
    return Value(f"constants[{layout.store(texts)} + {index}]", TEXT)


def _of_constant(owner: Any, name: str) -> Meaning:
    """A module's, a class's, or a plain object's, such as a dataclass of parameters."""
    if isinstance(owner, ModuleType):
        if owner.__name__ in ("random", "numpy.random", "secrets"):
            raise Refusal(FOREIGN_RANDOM)
        member = getattr(owner, name, ABSENT)
    elif isinstance(owner, type):
        member = member_of(owner.__mro__, name)
    elif type(owner).__module__.startswith(("random", "numpy.random")):
        raise Refusal(FOREIGN_RANDOM)
    else:
        member = inspect.getattr_static(owner, name, ABSENT)
        is_computed = isinstance(member_of(type(owner).__mro__, "__getattribute__"), FunctionType)
        if inspect.ismemberdescriptor(member) or (
            isinstance(owner, tuple) and name in getattr(owner, "_fields", ())
        ):
            member = getattr(owner, name, ABSENT)
        elif is_computed or hasattr(member, "__get__"):
            raise Refusal(
                f"`.{name}` of a {type(owner).__name__} is not a constant, and may have side effects"
            )
    if member is ABSENT:
        raise Refusal(f"no constant named `{name}` is there")
    return _of_class(member, owner) if isinstance(owner, type) else Constant(member)


def _of_animal(layout: Layout, animal: Animal, name: str) -> Meaning | property:
    field, member = (animal.subclass, name), member_of(animal.subclass.__mro__, name)
    if field not in layout.knowledge.shapes and name != "unique_id":
        return _member(layout, animal, member, name)
    if layout.knowledge.shapes.get(field):
        if member is not ABSENT:
            raise Refusal(f"`{name}` is both a list or dict of each individual and a member of the class")
        return layout.own_table(animal.row, field)
    own, kinds = f"fields[{layout.column(animal.row, field)}]", layout.knowledge.kinds_of(field)
    if member is ABSENT:
        return Value(f"defined({own})", kinds)
    # Until it is set, Python finds the class's value or the reading of that name.
    inherited = _member(layout, animal, member, name)
    if not isinstance(inherited, Value | Constant):
        return Value(f"defined({own})", kinds)
    default = layout.value(inherited)
    return Value(f"({own} if is_set({own}) else {default.code})", kinds | default.kinds)


def _member(layout: Layout, animal: Animal, member: Any, name: str) -> Meaning | property:
    if isinstance(member, Reading):
        if name == "species_name":
            return text_at(layout, layout.species, f"{animal.row}.species")
        if name == "activity":
            return text_at(layout, STATES, f"{animal.row}.activity")
        return Value(READINGS[name].code.format(row=animal.row), READINGS[name].kinds)
    if name == "model":
        return Given.MODEL
    if name == "pos" or (member is getattr(Predator, name, None) and isinstance(member, property)):
        if name in ("random", "rng"):
            raise Refusal(FOREIGN_RANDOM)
        raise Refusal(f"`{name}` is Mesa's, and the compiled engine has no grid or agents of Mesa's")
    if member is ABSENT:
        raise NoField(f"{animal.subclass.__name__} has no field `{name}` that its steps or __init__ set")
    if type(member) is property:
        return member
    meaning = bound(member, animal)
    if animal.is_parent and isinstance(meaning, Constant) and meaning.is_plain:
        value = layout.value(meaning)
        return Value(f"({value.code} if argument >= 0 else fail())", value.kinds)
    return meaning


def field_to_set(layout: Layout, owner: Meaning, name: str, shape: type | None) -> str:
    """Code for the index of the field that `owner.name = ...` sets."""
    if not isinstance(owner, Animal):
        raise Refusal("it changes something other than an individual's own fields")
    if (
        name in MESAS_FIELDS
        or name.startswith("_Predator")
        or hasattr(member_of(owner.subclass.__mro__, name), "__set__")
    ):
        raise Refusal(f"setting `{name}` does more than fill a field")
    if layout.knowledge.shapes.setdefault((owner.subclass, name), shape) is not shape:
        raise Refusal(f"`{name}` must always be a list, always a dict, or always a single value")
    return layout.column(owner.row, (owner.subclass, name))
