"""Run an emulated session and decode its recording, with a person's model, from any folder.

Usage: python person.py SESSION NAME, after `neurohelm calibrate SESSION --person NAME`
"""

import sys

from neurohelm.sessions import InputError, decode, load_session, run_session

try:
    session = load_session(sys.argv[1], [f"person.name={sys.argv[2]}"])
    summary = run_session(session, seconds=10, speed="max")
except InputError as error:
    sys.exit(str(error))  # "There is no person adda; there is ada. Searched ..."

print("live", sorted(summary.intents))
print("offline", sorted(decode(session, summary.recording)["intent"].dropna().unique()))
