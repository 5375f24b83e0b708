"""The checks of config and sources that run before any service starts.

It runs as a process of its own, so that what it loads does not stay in memory for the whole run.
"""

import sys

import msgspec

from ..errors import CardiobusError
from ..runtime.config import Source, checked
from ..runtime.data_dir import DataDir
from ..runtime.manifest import Manifest
from ..runtime.plugins.algorithms import check_starts
from ..runtime.plugins.child import context
from ..runtime.service_table import SERVICES, STAGES
from ..runtime.source_input import is_sensor
from ..runtime.stage_builder import plugins_in, with_targets
from ..services.source.inputs import build_device, open_reader

SLOWEST_LOAD_S = 30.0


def check_source(source: Source, manifest: Manifest) -> None:
    if is_sensor(source.input):
        build_device(source, manifest.config.plugins)
        return
    reader = open_reader(source)
    if reader.length is not None and source.start and source.start >= reader.duration:
        raise CardiobusError(f"{source.input} ends at {reader.duration:g} s. Give an earlier start.")


def check_sections(manifest: Manifest) -> None:
    config, local = manifest.config, {program.service for program in manifest.local}
    if not config.nodes:  # Nodes share a config, but each needs only the plug-ins that it runs.
        for target in config.plugins.values():
            check_starts("plug-in", target, {})
    for service in SERVICES.values():
        section = config.settings.get(str(service.section), {})
        if service.section and (service.name in local or service.section in config.settings):
            settings = checked(section, service.module.Settings, f"[{service.section}]")
            if service.name in local and hasattr(service.module, "check"):
                service.module.check(_with_plugins(settings, manifest))
        if service.name in local and service.name in STAGES:
            for name in plugins_in(service, with_targets(section, config.plugins)).values():
                check_starts(service.plugin_role, name, service.module.ALGORITHMS)


def _with_plugins(settings: msgspec.Struct, manifest: Manifest) -> msgspec.Struct:
    design = manifest.config.plugins.get(getattr(settings, "design", ""))
    return msgspec.structs.replace(settings, design=design) if design else settings


def main() -> None:
    """With a source as JSON in the first argument, checks that alone."""
    manifest = Manifest.read(DataDir.at())
    manifest.enter()
    context.hang_s = max(manifest.config.bus.hang_s, SLOWEST_LOAD_S)
    try:
        if len(sys.argv) > 1:
            return check_source(msgspec.json.decode(sys.argv[1], type=Source), manifest)
        check_sections(manifest)
        for source in filter(None, (program.source for program in manifest.local)):
            check_source(source, manifest)
    except (CardiobusError, OSError) as error:
        sys.exit(str(error))
    return None


if __name__ == "__main__":
    main()
