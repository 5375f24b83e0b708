"""What the study's server gives a participant, and what it does not."""

import io

import numpy as np
import pandas
import pytest
import soundfile

from cardiobus.runtime.data_dir import DataDir
from cardiobus.services.gateway.routes import TABLES
from cardiobus.sound.loudness import loudness
from support import ROOT, cardiobus, data
from support.gateway import Client
from support.listening import onsets
from support.studies import served_study


class Participant:
    def __init__(self, link, token=None):
        self.client = Client(link, DataDir.at("unused"))
        if not token:
            joined = self.client.request(
                "POST", "/api/study/participants", {"invitation": link.partition("=")[2]}
            )
            token = joined.headers["Set-Cookie"].partition(";")[0].partition("=")[2]
        self.token = token

    def ask(self, path, body=None):
        return self.client.request("POST" if body else "GET", path, body, token=self.token)

    def answer(self, number, *answers):
        return self.ask(f"/api/study/trials/{number}/answer", {"answers": answers, "response_ms": 700})


def test_the_served_audio_has_the_displacement_and_nothing_else_tells_it(tmp_path):
    (tmp_path / "s.toml").write_text('designs = ["beep"]\n[displacement]\n[gateway]\ntokens = true\n')
    found, rest = [], set()
    with served_study(tmp_path / "s.toml") as link:
        one = Participant(link)
        for number in range(1, 8):
            trial, served = one.ask("/api/study").json["trial"], one.ask(f"/api/study/trials/{number}/sound")
            beats = onsets(soundfile.read(io.BytesIO(served.body))[0][:, 0]).reshape(2, 7)
            shifts = 1000 * (beats - beats[:, :1] - 0.8 * np.arange(7))
            train, beat = np.unravel_index(np.abs(shifts).argmax(), shifts.shape)
            assert np.sort(np.abs(shifts).ravel())[-2] < 0.3
            found.append((("First", "Second")[train], beat + 1, pytest.approx(shifts[train, beat], abs=0.3)))
            headers = [pair for pair in served.headers.items() if pair[0] != "Date"]
            told = trial | {"number": 0, "begins_block": 0}, headers, served.body[:44]
            rest.add(repr((told, one.answer(number, found[-1][0]).body)))

        assert "no trace" in one.ask("/api/study/trials/8/trace").json["error"]
        assert [one.ask(f"/api/study/trials/{number}/sound").status for number in (7, 9)] == [400, 400]
        assert [one.answer(7, "First").status, one.answer(8, "Third").status, one.answer(8).status] == [
            400
        ] * 3
        gateway = [route for table in TABLES for route in table if route.path.startswith("/api/")]
        assert {one.client.request(r.method, r.path, token=one.token).status for r in gateway} == {404}
        assert {one.ask(path).status for path in ("/results.csv", "/page/index.html", "/page/../x.js")} == {
            404
        }
        assert one.client.request("GET", "/api/study").status == 401
        assert one.client.request("POST", "/api/study/participants", {"invitation": "é"}).status == 401
        for header in ({"Origin": "https://other.example"}, {"Host": "other.example"}):
            assert one.client.request("GET", "/api/study", token=one.token, headers=header).status == 403
    table = pandas.read_csv(tmp_path / "s-results/results.csv")
    assert list(zip(table.truth, table.displaced_beat, table.displacement_ms, strict=True)) == found
    assert table.displacement_ms.abs().tolist() == pytest.approx(200 / 2 ** np.arange(7), abs=0.01)
    assert len(rest) == 1


def test_own_designs_and_records_are_equally_loud_and_a_restart_resumes(tmp_path):
    (tmp_path / "bell.py").write_text((ROOT / "examples/bell_sound.py").read_text())
    (tmp_path / "s.toml").write_text(f"""
        participants = 1
        excerpt_s = 6
        designs = ["bell:Bell", {{ name = "=quiet", design = "calm", volume = 0.5 }}]
        naming = {{ trials = 1, practice = 0 }}
        rhythm = [
            {{ label = "<b>SR", input = "{data("mitdb/101.hea")}", start = 10, end = 30 }},
            {{ label = "AF", input = "{data("mitdb/201.hea")}", channel = "MLII", start = 20, end = 40 }},
        ]""")
    levels, token = [], None
    for numbers in ((1,), (2, 3, 4)):
        with served_study(tmp_path / "s.toml") as link:
            token = (one := Participant(link, token)).token
            assert one.client.request("POST", "/api/study/participants").status == 403
            for number in numbers:
                assert one.ask("/api/study").json["trial"]["number"] == number
                levels.append(
                    loudness(soundfile.read(io.BytesIO(one.ask(f"/api/study/trials/{number}/sound").body))[0])
                )
                assert one.answer(number, "AF").json == {}
    assert levels == pytest.approx([-28] * 4, abs=0.2)
    table = pandas.read_csv(tmp_path / "s-results/results.csv")
    assert set(table.design) == {"bell:Bell", "'=quiet"} and table.correct.sum() == 2
    assert (table.record.str.endswith("201.hea") == (table.truth == "AF")).all()
    (page := tmp_path / "s-results/results.html").unlink()
    cardiobus("study", tmp_path / "s.toml", "--results")
    assert "&lt;b&gt;SR" in page.read_text() and "<b>" not in page.read_text()
