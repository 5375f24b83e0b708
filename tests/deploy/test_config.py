import random
import re

import pytest

from cardiobus import CardiobusError
from cardiobus.bus import keys
from cardiobus.deploy.plan import parse_config, plan
from cardiobus.deploy.preflight import check_sections
from cardiobus.runtime.config import read_toml
from support import ROOT

LAPTOP = (ROOT / "configs" / "laptop.toml").read_text()


def load(tmp_path, content, node=None):
    path = tmp_path / "c.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    manifest = plan(parse_config(read_toml(path), "c.toml"), node, tmp_path)
    check_sections(manifest)
    return manifest


def places(manifest):
    return {program.name: program.node for program in manifest.programs}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_config_means_the_same_however_it_was_saved(tmp_path, encoding, newline):
    saved = LAPTOP.replace("\n", newline).encode(encoding)
    assert load(tmp_path, saved).config == load(tmp_path, LAPTOP).config


def test_the_lab_config_gives_a_program_to_each_source_and_shard(tmp_path):
    names = places(load(tmp_path, (ROOT / "configs" / "lab.toml").read_text()))
    assert {"source", "source-4", "classifier", "classifier-2"} <= names.keys()


def test_the_two_node_config_wants_keys_and_then_places_its_services(tmp_path):
    text = (ROOT / "configs" / "pi-and-laptop.toml").read_text()
    with pytest.raises(CardiobusError, match="cardiobus keys"):
        load(tmp_path, text, "pi")
    key = keys.create(tmp_path / "key").public
    where = places(load(tmp_path, text.replace('# key = "..."', f'key = "{key}"'), "laptop"))
    assert [where[name] for name in ("broker", "source", "sonifier", "recorder")] == [*["pi"] * 3, "laptop"]


def test_sources_with_one_stem_get_subjects_of_their_own(tmp_path):
    manifest = load(tmp_path, '[[source]]\ninput = "a/x.hea"\n[[source]]\ninput = "b/x.hea"')
    sources = [(p.source.subject, p.source.input) for p in manifest.programs if p.source]
    assert sources == [("x", f"{tmp_path}/a/x.hea"), ("x-2", f"{tmp_path}/b/x.hea")]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[detecter]", "Did you mean 'detector'?"),
        ("[detector]\nalgoritm = 'x'", "Did you mean 'algorithm'?"),
        ("[detector]\nalgorithm = 'best'", "no detector named 'best'. Choose one of: default"),
        ("[detector]\nalgorithm = 'absent:Class'", "does not load"),
        ("[[source]]\ninput = 'sim'\nsped = 2", "unknown key 'sped' in source[0]. Did you mean 'speed'?"),
        ("[[source]]\ninput = 'sim'\nspeed = 'fast'", "source[0].speed: expected float, got str"),
        ("[[source]]\ninput = 'sim'\nspeed = nan", "source[0].speed"),
        ("[[source]]\nsubject = 'x'", "missing the key input"),
        ("[source]\ninput = 'sim'", "[[source]]"),
        ("[[source]]\ninput = 'sim'\nnode = 'pi'", "Add [nodes.pi]"),
        ("[nodes.pi]\nadress = 'x:1'", "Did you mean 'address'?"),
        ("[nodes.pi]", "exactly one node an address"),
        ("[nodes.pi]\naddress = '127.0.0.1:5570'\nservices = ['fillter']", "'fillter' cannot be placed"),
        ("[nodes.pi]\naddress = '127.0.0.1:5570'", "--node: pi"),
        ("[shards]\nrecorder = 2", "cannot be sharded"),
        ("[processes]\nall = ['fillter']", "'fillter', which is no service"),
        ("[processes]\nfilter = ['detector']", "cannot be called 'filter'"),
        ("[processes]\na = ['filter']\nb = ['filter']", "List it once"),
        ("sound = 'beep'", "Write [sound]"),
        ("version = 2", "version 1, not 2"),
        ("[bus\n", "line 1"),
        ("x = " + "[" * 5000, "not valid TOML"),
        ("# café".encode("latin-1"), "line 1 is not UTF-8"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_config_is_told_in_one_line(tmp_path, text, complaint):
    with pytest.raises(CardiobusError, match=re.escape(complaint)) as caught:
        load(tmp_path, text)
    assert "\n" not in str(caught.value)


def test_a_mangled_config_raises_only_our_error(tmp_path):
    dice, refused = random.Random(0), 0
    texts = [re.sub("#.*", "", path.read_text()) for path in sorted((ROOT / "configs").glob("*.toml"))]
    oddities = ["[]", "{}", "-1", "inf", "true", '""', "1979-05-27", "[[1]]", "9" * 30, "{a=1}", "[nodes.x]"]
    for _ in range(600):
        words = re.split(r"(\s+)", dice.choice(texts))
        words[dice.randrange(0, len(words), 2)] = dice.choice(oddities + words)
        try:
            load(tmp_path, "".join(words))
        except CardiobusError:
            refused += 1
    assert refused > 300
