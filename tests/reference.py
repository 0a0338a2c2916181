"""Making docs/reference.md from the docstrings. `python -m tests.reference` writes it."""

import dataclasses
import inspect
import re
import textwrap
import typing

import gwcube as gw
from gwcube.options.groups import declared
from tests.helpers import ROOT

PAGE = ROOT / "docs/reference.md"
TASKS = {
    "Reading and storing data": "make_cube derive open_cube write_cube info samples rejected export_samples",
    "Looking at the data": "check describe variogram plot",
    "Maps and predictions": "fit make_maps write_maps open_maps recipe areas area_above predict section fill change",
    "Water levels": "flow storage_change",
    "Judging a model": "validate compare_zones",
    "Plumes, districts and realizations": "plume zonal simulate simulate_points write_realizations",
    "The monitoring network": "plan_monitoring design_network plan_frequency plan_sampling entropy",
    "Writing results": "write_result plot_result write_qgis_project write_qgis_plugin write_model_arrays",
    "Projects and synthetic data": "init_project run demo synthetic_cube",
}
INTRODUCTION = """# Python reference

This page is made from the docstrings by `python -m tests.reference`, and the tests run its examples.
[Python](python.md) is the introduction. Options are keyword arguments, and are explained [at the end](#options).
"""


def public(kind):
    return {name: value for name in gw.__all__ if kind(value := getattr(gw, name))}


def sections(docstring):
    """Split a docstring into its text, under the key '', and its sections by their titles."""
    text, *rest = re.split(r"^(Args|Returns|Example|Attributes):\n", docstring, flags=re.MULTILINE)
    return {"": text.strip()} | {
        title: textwrap.dedent(body).strip() for title, body in zip(rest[::2], rest[1::2], strict=True)
    }


def entries(section):
    """Read the lines `name: text` of a section."""
    return dict(line.split(": ", 1) for line in re.sub(r"\n +", " ", section).splitlines())


def own_arguments(function):
    parameters = inspect.signature(inspect.unwrap(function)).parameters.values()
    return [one.replace(annotation=one.empty) for one in parameters if one.kind != one.VAR_KEYWORD]


def options_of(function):
    *_, last = inspect.signature(inspect.unwrap(function)).parameters.values() or [None]
    return declared(*typing.get_args(last.annotation)) if last and last.kind == last.VAR_KEYWORD else {}


def names(some):
    return ", ".join(f"`{name}`" for name in some)


def bullets(texts):
    return "\n".join(f"- `{name}`: {text}" for name, text in texts.items())


def function_entry(name):
    function = getattr(gw, name)
    found, options = sections(inspect.getdoc(inspect.unwrap(function))), options_of(function)
    call = str(inspect.Signature(own_arguments(function))).removesuffix(")") + (", **options)" if options else ")")
    yield from (f"### {name}", f"`gw.{name}{call}`", found[""], bullets(entries(found.get("Args", ""))))
    if options:
        yield f"**Options:** {names(sorted(options))}."
    if "Returns" in found:
        yield f"**Returns:** {found['Returns']}"
    yield f"```pycon\n{found['Example']}\n```"


def class_entry(name, kind):
    found = sections(inspect.getdoc(kind))
    yield from (f"### {name}", found[""])
    if dataclasses.is_dataclass(kind):
        yield f"It has {names(field.name for field in dataclasses.fields(kind))}."
    texts = entries(found.get("Attributes", ""))
    for key, member in inspect.getmembers(kind, callable):
        if key in vars(kind) and not key.startswith("_") and inspect.getdoc(member):
            arguments = [one for one in inspect.signature(member).parameters if one != "self"]
            texts[f"{key}({', '.join(arguments)})"] = inspect.getdoc(member).splitlines()[0]
    yield bullets(texts)


def options_table():
    """An option whose meaning differs between functions gets a row for each meaning."""
    meanings = {}
    for name, function in public(inspect.isfunction).items():
        for key, option in options_of(function).items():
            meanings.setdefault(key, {}).setdefault(option.description.replace("|", r"\|"), []).append(name)
    rows = [
        f"| `{key}` | {f'In {names(users)}: ' if len(own) > 1 else ''}{text} |"
        for key, own in sorted(meanings.items())
        for text, users in own.items()
    ]
    return "\n".join(["| Option | Meaning |", "|---|---|", *rows])


def page():
    blocks = [INTRODUCTION.strip()]
    for task, functions in TASKS.items():
        blocks += [f"## {task}", *(block for name in functions.split() for block in function_entry(name))]
    classes = {name: kind for name, kind in public(inspect.isclass).items() if not typing.is_typeddict(kind)}
    blocks += ["## Results, models and errors"]
    blocks += [block for name, kind in classes.items() if kind.__doc__ for block in class_entry(name, kind)]
    return "\n\n".join(filter(None, [*blocks, "## Options", options_table()])) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
