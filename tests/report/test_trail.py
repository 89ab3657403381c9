"""From each statement and each cell of the map to a condition, and from there to a row."""

import io
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, keys, sides, write_program
from matplotlib.figure import Figure
from notebook_helpers import parsed
from random_programs import KINDS, draw

import vvlib
from vvlib._base.blocks import to_html
from vvlib._base.blocks.gauge import Gauge
from vvlib.analyses.accreditation.decision import front_page
from vvlib.analyses.trail import addresses, entries
from vvlib.analyses.trail.grounds import said
from vvlib.report.pages import attachments, evidence, front, layout
from vvlib.report.pages.offline import Offline
from vvlib.study import program_of
from vvlib.verdict.judgement import judge

FRAME = layout.Frame("p", "0", front.tabs([]))


def written(study):
    """The files, and the page of evidence."""
    files, _ = evidence.write_evidence(program_of(study), FRAME)
    return files, parsed(files[addresses.PAGE].decode())


def under(page, anchor):
    """What stands between a heading and the next of its rank."""
    html = ""
    for tag in page.find(id=anchor).find_next_siblings():
        if tag.name in ("h2", "h3"):
            break
        html += str(tag)
    return parsed(html)


def rows(part):
    return [
        dict(zip((th.text for th in table("th")), (td.text for td in tr("td")), strict=True))
        for table in part("table")
        for tr in table.tbody("tr")
    ]


def live_rows(study, number=1):
    return rows(under(written(study)[1], f"condition-{number}"))


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=list(KINDS))
def test_every_statement_leads_to_its_conditions_and_those_to_their_rows(seed):
    study = draw(seed)
    program, (files, page) = program_of(study), written(study)
    judgement, table = judge(program), study.trail().to_frame()
    statements = (said(program, judgement, statement) for statement in judgement.statements)
    first = parsed(FRAME.page("index.html", "p", to_html(statements)).decode())
    links = [link["href"] for link in first.select(".vv-finding a")]
    for statement, link in zip(judgement.statements, links, strict=True):
        file, _, anchor = link.partition("#")
        reached = [anchor]
        if anchor.startswith("statement"):
            reached = [a["href"][1:] for a in under(page, anchor)("a")]
        assert file == addresses.PAGE and reached and all(page.find(id=to) for to in reached)
        if statement.region:
            assert reached == [f"condition-{c + 1}" for c in sorted(statement.region)]
    for c, condition in enumerate(judgement.conditions):
        entry, own = under(page, f"condition-{c + 1}"), table[table.condition == c + 1]
        assert all((own[name] == level).all() for name, level in condition.factors.items())
        verdicts = [
            r for one in judgement.responses.values() for r in one.conditions if r.index == c
        ]
        assert all(row.reason in entry.text for row in verdicts)
        assert len(rows(entry)) == sum(row.n_live for row in verdicts)
        assert {int(row["Row"]) for row in rows(entry)} <= set(own.row)
        assert bool(entry.select(".vv-gauge")) == bool(len(own))
    stored = pd.read_csv(io.BytesIO(files["evidence/matched.csv"]))
    for name in study.responses:
        columns = ["row", "live", "sim", "difference"]
        np.testing.assert_allclose(
            stored[stored.response == name][columns], study.pairs(name)[columns]
        )


def test_a_live_result_is_named_by_its_file_sheet_and_row(tmp_path):
    live, sim = sides(live=3)
    spec = keys(response={"label": "reach", "unit": "m"})
    spec["factors"]["f"] |= {"label": "site", "level_labels": {"b": "south"}}
    live.round(2).to_excel(tmp_path / "shots.xlsx", sheet_name="May", index=False, startrow=2)
    spec["data"] = {"live": str(tmp_path / "shots.xlsx")}
    page = written(vvlib.load(spec, sim=sim))[1]
    assert page.find(id="condition-2").text == "Condition 2. site: south"
    entry = under(page, "condition-2")
    assert "For reach, sim − live (m)" in entry.text
    theirs, runs = live[live.f == "b"], sim[sim.f == "b"].y
    assert [(r["File"], int(r["Row"]), float(r["Live (m)"])) for r in rows(entry)] == [
        ("shots.xlsx, sheet 'May'", i + 4, y) for i, y in theirs.y.round(2).items()
    ]
    assert rows(entry)[0]["Sim"] == f"{runs.mean():.4g} ({runs.min():.4g} to {runs.max():.4g})"


def test_a_bound_is_written_and_drawn_as_one():
    table = pd.DataFrame({"seen": [100.0, 104, 98, 101], "said": 150.0, "late": 1})
    response = {"live": "seen", "sim": "said", "tolerance": "10%", "scale": "log"}
    study = vvlib.load({"responses": {"y": response | {"censored": {"sim": "late"}}}}, table=table)
    entry, (row,) = under(written(study)[1], "condition-1"), study.judge().responses["y"].conditions
    first = rows(entry)[0]
    assert (first["File"], first["Sim"], first["Sim / live"]) == (
        "DataFrame table",
        "≥ 150",
        "≥ 1.5",
    )
    assert not entry("circle") and entry.line["x2"] == "98.0%"
    for shown in (entry.text, study.judge().table()._repr_html_()):
        assert f"at least {row.low:.3g} (+{100 * (row.low - 1):.0f}%)" in shown


def test_a_gauge_is_to_scale():
    look = {"limit_labels": ("", ""), "tone": "bad", "text": ""}
    drawn = parsed(Gauge(low=2, estimate=4, high=8, limits=(0.5, 2), log=True, **look)._html())
    places = drawn.rect["x"], drawn.rect["width"], drawn.line["x1"], drawn.circle["cx"]
    assert (*places, drawn.line["x2"]) == ("16.0%", "34.0%", "50.0%", "67.0%", "84.0%")


def test_a_curve_is_shown_at_the_worst_time():
    times = pd.DataFrame({"time": [0.0, 1, 2, 3]})
    live = pd.DataFrame({"run": [1, 2, 3], "y": [0, 0.1, -0.1]}).merge(times, how="cross")
    spec = {"responses": {"y": {"kind": "series", "tolerance": 1}}, "data": {"time": "time"}}
    spec["data"]["run"], spec["simulation"] = "run", {"randomness": "none"}
    study = vvlib.load(spec, live=live, sim=times.assign(run=1, y=[0, 0, 5.0, 0]))
    assert [(r["Row"], r["Time"], r["Sim"]) for r in live_rows(study)] == [
        (row, "2", "5") for row in ("3", "7", "11")
    ]
    assert "that of the worst time" in study.decision()._repr_html_()


def test_outranked_results_are_shown_apart():
    live, sim = sides("a", live=8)
    live["by"], live.loc[3:, "y"] = ["test"] * 3 + ["guess"] * 5, live.y[3:] + 9
    referents = [
        {"name": n, "authority": a, "where": {"by": n}} for n, a in [("test", 8), ("guess", 1)]
    ]
    study = vvlib.load(keys("a", referent=referents), live=live, sim=sim)
    entry = under(written(study)[1], "condition-1")
    assert [r["Referent"] for r in rows(entry)] == live.by.tolist()
    assert [c.text[:6] for c in entry("caption")] == ["3 live", "5 outr"]
    assert "Outside (by guess alone)" in entry.text
    assert (study.trail().to_frame().verdict == "outranked").tolist() == (
        live.by == "guess"
    ).tolist()


def test_a_calibrated_program_says_that_its_predictions_are_estimated():
    x, theta = np.meshgrid(np.linspace(0, 1, 5), np.linspace(1, 3, 5))
    sim = pd.DataFrame({"x": x.ravel(), "theta": theta.ravel(), "y": (x + theta).ravel()})
    live = pd.DataFrame({"x": [0.1, 0.3, 0.5, 0.7, 0.9], "y": [2.32, 2.49, 2.71, 2.88, 3.1]})
    factors = {"x": {"range": [0, 1]}, "theta": {"range": [1, 3], "role": "calibration"}}
    spec = {"factors": factors, "responses": {"y": {"tolerance": 0.5}}, "calibrate": ["theta"]}
    entry = under(
        written(vvlib.load(spec | {"judge_by": []}, live=live, sim=sim))[1], "condition-1"
    )
    assert "as tuned" in entry.caption.text
    assert [float(r["Sim"]) for r in rows(entry)] == pytest.approx(live.x + 2.2, abs=0.05)


def test_users_text_stays_text():
    levels = ["=1+1", '<b>$x$" hidden=""']
    live, sim = sides(levels, live=3)
    study = vvlib.load(keys(levels), live=live, sim=sim)
    files, page = written(study)
    assert not page("b") and page.find(id="condition-2").text.endswith(levels[1])
    assert set(pd.read_csv(io.BytesIO(files["evidence/matched.csv"])).f) == {"'=1+1", levels[1]}
    assert levels[1] in parsed(study.decision()._repr_html_()).select(".vv-map a")[1]["title"]


def test_what_is_cut_is_said_and_python_has_it_all(monkeypatch):
    monkeypatch.setattr(evidence, "MOST_CSV_BYTES", 20_000)
    monkeypatch.setattr(entries, "_MOST_GAUGES", 3)
    live, sim = (side.assign(z=side.y) for side in sides(live=300, off=9))
    spec = keys()
    spec["responses"] = {"z": {"tolerance": 20}, **spec["responses"]}
    study = vvlib.load(spec, live=live, sim=sim)
    files, page = written(study)
    part = pd.read_csv(io.BytesIO(content := files["evidence/matched_part.csv"]))
    assert "evidence/matched.csv" not in files and len(content) < 21_000
    assert len(part.groupby(["response", "condition"])) == 4
    assert f"{len(part)} of its 1,200 rows" in page.text and "as there is room for" in page.text
    entry = under(page, "condition-2")
    assert [h.text for h in entry("h4")] == ["y"] and "200 of 300 live results" in entry.text
    assert len(study.trail().to_frame()) == 1200 and len(study.trail({"f": "b"}).to_frame()) == 600


def test_with_no_room_for_values_the_rows_are_still_named(monkeypatch):
    monkeypatch.setattr(entries, "_MOST_ROWS", 2)
    live, sim = sides(live=3)
    entry = under(written(vvlib.load(keys(), live=live, sim=sim))[1], "condition-2")
    assert "3 live results, not listed here: DataFrame live, rows 4, 5 and 6." in entry.text


def test_a_map_of_many_conditions_stays_small():
    levels = [f"site {i}" for i in range(300)]
    live, sim = sides(levels, live=1, sim=2)
    html = vvlib.load(keys(levels, judge_by=["f"]), live=live, sim=sim).judge()._repr_html_()
    assert len(parsed(html).select(".vv-map a")) == 300 and len(html) < 100_000


@pytest.mark.parametrize("where", [{"g": "a"}, {"f": "c"}])
def test_an_unknown_condition_is_refused(where):
    live, sim = sides(live=3)
    with pytest.raises(vvlib.InputError, match=r"factor|level"):
        vvlib.load(keys(), live=live, sim=sim).trail(where)


def test_attachments_stay_in_the_report_and_never_run(tmp_path, monkeypatch):
    monkeypatch.setattr(attachments, "MOST_ATTACHED", 100)
    held = {
        "../a.txt": b"up",
        "a.txt": b"here",
        "log.html": b"<script></script>",
        "big.pdf": bytes(99),
    }
    activities = [{"name": n, "kind": "static", "outcome": "failed", "attachment": n} for n in held]
    live, sim = sides(live=3)
    folder = write_program(tmp_path / "p", keys(activities=activities), live=live, sim=sim)
    for name, content in held.items():
        (folder / name).write_bytes(content)
    files, page = written(vvlib.load(folder))
    linked = {a.text: unquote(a["href"])[3:] for a in page.select('a[href^="../attachments/"]')}
    assert {name: files[path] for name, path in linked.items()} == dict(list(held.items())[:3])
    assert linked["log.html"] == "attachments/log.html.txt" and ".." not in "".join(files)
    assert "big.pdf (not copied)" in page.text
    assert len(page.select('.vv > ul a[href="#activities"]')) == len(held)


def test_only_the_reports_own_results_have_links(tmp_path):
    study = vvlib.load(EXAMPLES / "airdrop")
    html = study.judge()._repr_html_()

    def links(html, stamp):
        body = Offline(tmp_path, {}, str, stamp).fit(html, {})
        return parsed(FRAME.page("a.html", "p", body).decode()).select(".vv a[href]")

    stamp = program_of(study).files.stamp()
    assert "href" not in html and len(links(html, stamp)) == 12
    assert not links(html, "another")
    assert not links(study.explore(tolerance_times=3).judge()._repr_html_(), stamp)


def test_headings_have_anchors_and_a_page_its_contents():
    body = "<h1>T</h1><h2>A <em>b</em> &amp; c?</h2><h3>Again</h3><h2>Again</h2>"
    page = parsed(FRAME.page("a.html", "p", body, contents=True).decode())
    assert [h["id"] for h in page(["h2", "h3"])] == ["A-b-&-c?", "Again", "Again-2"]
    listed = [(a.text, unquote(a["href"])) for a in page.select(".contents a")]
    assert listed == [("A b & c?", "#A-b-&-c?"), ("Again", "#Again-2")]


def test_the_map_tells_long_levels_apart():
    levels = [
        f"Launched from the {way} pad of the coastal range" for way in ("north", "east", "west")
    ]
    live, sim = sides(levels, live=3)
    ax = vvlib.load(keys(levels), live=live, sim=sim).decision().plot(ax=Figure().subplots())
    names = " ".join(text.get_text() for text in (*ax.get_xticklabels(), *ax.get_yticklabels()))
    assert all(way in names for way in ("north", "east", "west"))


def test_the_map_gives_intervals_from_which_each_mark_follows():
    """One of the example's intervals ends at 10.009, which must not be printed as the limit."""
    verdicts = vvlib.load(EXAMPLES / "airdrop").judge()
    titles = [a["title"] for a in parsed(verdicts._repr_html_()).select(".vv-map a")]
    assert len(titles) == 12 and {"✓" in title for title in titles} == {True, False}
    for title in titles:
        low, _, high = title.replace("−", "-").split()[-3:]
        assert (max(-float(low), float(high)) <= 10) == ("✓" in title), title


def test_folding_leaves_a_limitation_in_sight():
    study = draw(0)
    program = program_of(study)
    judgement = judge(program)
    assert judgement.statements[0].verdict == "within" and len(judgement.statements) > 2
    shown = parsed(to_html(front_page(program)))
    for fold in shown.find_all("details"):
        fold.decompose()
    leads = {s.lead for s in judgement.statements if s.verdict != "within"}
    assert leads and all(lead in shown.text for lead in leads)
