// Every text of the page. A robot's view may replace any of them. `{}` stands for a value.

export const TEXTS = {
  "flicker-title": "Flashing lights ahead",
  "flicker-text":
    "Flickering light can cause a seizure, also in people who have never had one. Do not start " +
    "if anyone who can see this screen has epilepsy or is sensitive to light. Press Esc at once " +
    "if you feel dizzy or unwell.",
  "flashes-title": "The pictures will flash",
  "flashes-text":
    "Flashing light can cause a seizure in people who are sensitive to it. Ask their doctor " +
    "first if the person has epilepsy. Esc ends the flashing. Turn the sound up, so that the " +
    "alarm can be heard.",
  "tones-title": "Tones ahead",
  "tones-text": "Turn the volume down, then put on headphones. Esc ends the tones.",
  "sound-title": "Ready",
  "sound-text": "Turn the sound up, so that choices and the alarm can be heard.",
  "paused-title": "Paused",
  "paused-text": "",
  "replaced-title": "Opened elsewhere",
  "replaced-text": "The page is now shown in another window. Reload to take it back.",
  "ended-title": "The session has ended",
  "ended-text": "You can close this page.",
  "broken-title": "No answer from the session",
  "broken-text": "Look at its terminal. This page keeps trying.",

  start: "Start",
  "full-screen": "full screen",
  "end-stimuli": "end stimuli",
  space: "Space",
  stop: "emergency stop",
  screen: "{} Hz · {} dropped",
  DISARMED: "DISARMED",
  ARMED: "ARMED",
  HOLD: "HOLD",
  STOPPED: "STOPPED",
  unshowable:
    "This screen cannot show {} Hz, which stays dark. Choose frequencies under half of its " +
    "refresh rate.",
  dropping: "The screen is dropping frames, which blurs the flickers. Close other programs.",

  "why-stopped": "Stopped: {}",
  "why-hold": "Waiting: {}",
  "why-unready": "Not ready: {}",
  "why-disarmed": "Waiting for the operator to arm",
  "why-look": "Ready. Attend to a target to move",
  "why-ready": "Ready",

  "look-at": "Look at: {}",
  "listen-to": "Listen to the tone {}",
  "look-away": "Rest, and look at the cross",
  tone: "tone {}",
  ahead: "ahead",
  behind: "behind",
  "on-the-left": "on the left",
  "on-the-right": "on the right",
};

export function text(key, ...values) {
  return (TEXTS[key] ?? key).replaceAll("{}", () => values.shift());
}
