from . import options


def people(as_json: options.AsJson = False) -> None:
    """List the people, the ages of their models, and their last sessions."""
    import json
    from pathlib import Path

    from ...protocols.text import printable
    from ...sessions.history import days_ago, known_people
    from ...sessions.people import newest_models

    listed, lines = [], []
    for home, visits in known_people().items():
        models = newest_models(home)
        last = next((visit for visit in reversed(visits) if visit.command == "run"), None)
        listed.append(
            {
                "name": home.name,
                "folder": str(home),
                "models": [
                    {"paradigm": kept.paradigm, "path": str(kept.path), "outcome": kept.outcome}
                    | {"made": kept.made.isoformat(timespec="seconds")}
                    for kept in models
                ],
                "last_session": last
                and last.model_dump(mode="json", include={"when", "session", "recording"}),
            }
        )
        told = [
            f"{kept.paradigm}, made {days_ago(kept.made)}"
            + ("" if kept.outcome == "ready" else " (not ready)")
            for kept in models
        ]
        session = f"{Path(last.session).stem}, {days_ago(last.when)}" if last else "none"
        lines += [home.name, f"  models        {'; '.join(told) or 'none'}"]
        lines += [f"  last session  {session}", f"  folder        {home}"]
    if as_json:
        print(json.dumps({"people": listed}))
    elif lines:
        print("\n".join(map(printable, lines)))
        print("\n`neurohelm start NAME` runs a person's session as it was last time.")
    else:
        print("Nobody yet. `neurohelm calibrate SESSION --person NAME` adds a person.")
