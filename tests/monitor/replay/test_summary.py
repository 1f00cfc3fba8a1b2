from monitor.replay.summary import Findings, in_words


def test_an_edge_fitted_at_the_end_does_not_deny_the_cuts_before_it():
    forces = dict.fromkeys(("feed_force_n", "cutting_force_n", "radial_force_n"), 500.0)
    cut = {"edge": "T1-1", "cut": 1, "start_s": 1, "end_s": 5, "steady": True, "amplitude_mv": None}
    unused = {"edge": "T1-2", "state": "ok", "wear_mm": None, "cutting_force_n": None}
    findings = Findings()
    findings.take({"kind": "cut", "seq": 1, **cut, **forces})
    findings.take({"kind": "wear", "seq": 2, **unused})
    findings.take({"kind": "status", "seq": 3, "state": "ok"})
    ending = in_words(findings, "a.lwr", 6, []).splitlines()[-1]
    assert ending == "At the end: edge T1-2 has no new steady cutting, so no verdict."
