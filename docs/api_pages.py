"""Writes the site's API reference into docs/api, as directives for Sphinx's autodoc."""

import importlib
import inspect
import re
from collections import defaultdict
from pathlib import Path

from pydantic import BaseModel

MODULE_LINK = re.compile(r"\]\((?:\.\./)?(hfvol_dagster/[\w/]+)\.py\)")
TOP = "hfvol_dagster"


def module_name(path: str) -> str:
    return path.removesuffix("/__init__").replace("/", ".")


def linked_modules(page: Path) -> list[str]:
    return [module_name(path) for path in MODULE_LINK.findall(page.read_text(encoding="utf-8"))]


def member_entry(package: str, name: str) -> str:
    member = getattr(importlib.import_module(package), name)
    if inspect.isclass(member):
        hidden = "\n   :exclude-members: model_config, model_post_init" if issubclass(member, BaseModel) else ""
        return f".. autoclass:: {package}.{name}\n   :members:{hidden}\n"
    if callable(member):
        return f".. autofunction:: {package}.{name}\n"
    items = member if isinstance(member, tuple | dict) else [member]
    listed = ", ".join(f"``{getattr(item, 'name', item)}``" for item in items)
    return f".. py:data:: {name}\n   :module: {package}\n\n   {listed}\n"


def members_by_module(package: str) -> dict[str, list[str]]:
    """The entries for a package's `__all__`, under the modules that define them. Constants come first."""
    imported, found = importlib.import_module(package), defaultdict(list)
    for name in imported.__all__:
        member = getattr(imported, name)
        module = member.__module__ if inspect.isclass(member) or inspect.isfunction(member) else package
        found[module if module.startswith(f"{package}.") and package != TOP else package].append(
            member_entry(package, name)
        )
    return found


def section(title: str, underline: str, module: str, entries: list[str]) -> str:
    return "\n".join([f"{title}\n{underline * len(title)}\n", f".. automodule:: {module}\n", *entries, ""])


def write_api_pages(root: Path) -> list[str]:
    """Write a page for each package that api.md lists, and one for the other modules that the manual links to."""
    packages = linked_modules(root / "docs/api.md")
    linked = {module for page in [*root.glob("*.md"), *root.glob("docs/*.md")] for module in linked_modules(page)}
    pages, left = {}, linked - set(packages)
    for package in sorted(packages, reverse=True):  # a subpackage takes its modules before its parent does
        members = members_by_module(package)
        own = {module for module in left if module.startswith(f"{package}.") and package != TOP}
        left -= own
        pages[package] = section(package, "=", package, members.pop(package, [])) + "".join(
            section(module.removeprefix(f"{package}."), "-", module, members.get(module, []))
            for module in sorted({*members, *own})
        )
    pages["internals"] = (
        "Rules of the pipeline\n=====================\n\nThese modules are no public API.\n\n"
        + "".join(section(module.removeprefix(f"{TOP}."), "-", module, []) for module in sorted(left))
    )
    (root / "docs/api").mkdir(exist_ok=True)
    for name, text in pages.items():
        (root / f"docs/api/{name}.rst").write_text(text, encoding="utf-8")
    return [*packages, "internals"]
