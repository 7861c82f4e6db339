"""A site's logic as an earlier start built it, so that the controller starts sooner.

The key holds all that the logic is made from: the site file, its profile and Python blocks, Blockpost's
source, and the versions of Python and pydantic. A proof is looked up by the circuit's digest. That digest is
computed from the very bytes that are stored, and sealed with them, so what is loaded is what was proved.
"""

import ast
import gc
import pickle
import sys
from pathlib import Path

import pydantic

from blockpost.blocks import blocks_beside
from blockpost.sites import SiteRef, site_path
from programs.build import build_logic
from programs.logic import Logic
from programs.site.profile import own_profile_file
from runtime.cache import Cache, key_of, source_key
from runtime.collector import collector_off
from runtime.files.problems import BadInput
from runtime.files.text import read_text
from runtime.files.toml import TomlFile
from runtime.prover import Progress

# What a block may use and still be known by its text alone.
PURE_MODULES = {"__future__", "blockpost", "collections", "dataclasses", "enum", "functools", "itertools"}
PURE_MODULES |= {"math", "operator", "typing"}
REACHING_OUT = {"__file__", "__import__", "eval", "exec", "input", "load_site", "open"}


def load_site_cached(site: SiteRef, cache: Cache, progress: Progress | None = None) -> Logic:
    """Like `load_site`. A site whose blocks may read other files or modules is always built afresh."""
    path = site_path(site)
    file = TomlFile.read(path)
    key = _key(path, file)
    with collector_off():
        if key and (kept := cache.get(key)):
            return _unpack(kept)
        if progress:
            progress("building the logic", 0, 2)
        with blocks_beside(path) as load_block:
            logic = build_logic(file, load_block)
        if key is None or key != _key(path, file):  # a file changed during the build
            return logic
        if progress:
            progress("storing the logic", 1, 2)
        try:
            content = pickle.dumps(logic)
        except (pickle.PicklingError, AttributeError, TypeError):  # a block left an object of its own in it
            return logic
        del logic
        gc.collect()  # the builder's wires refer to each other
        stored: Logic = pickle.loads(content)
        cache.put(key, pickle.dumps((stored.program.digest, content)))
        return stored


def _unpack(kept: bytes) -> Logic:
    digest, content = pickle.loads(kept)
    logic: Logic = pickle.loads(content)
    vars(logic.program)["digest"] = digest  # to compute it takes longer than all the rest
    return logic


def _key(path: Path, file: TomlFile) -> str | None:
    """None if the logic may depend on anything else. The build reports what is wrong with a block."""
    try:
        blocks = [read_text(path.parent / name) for name in file.data.get("blocks", [])]
        if not all(map(_is_self_contained, blocks)):
            return None
        profile = own_profile_file(file)
    except (BadInput, SyntaxError, TypeError, ValueError):
        return None
    source = source_key("blockpost", "programs", "runtime")
    return key_of("logic", file.text, blocks, profile and profile.text, source, sys.version, pydantic.VERSION)


def _is_self_contained(block: str) -> bool:
    modules, names = set[str](), set[str]()
    for node in ast.walk(ast.parse(block)):
        match node:
            case ast.Import():
                modules.update(alias.name for alias in node.names)
            case ast.ImportFrom():
                modules.add(node.module or "")
            case ast.Name(id=name) | ast.alias(name=name) | ast.Attribute(attr="load_site" as name):
                names.add(name)
    return {module.partition(".")[0] for module in modules} <= PURE_MODULES and not names & REACHING_OUT
