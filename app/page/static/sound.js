// Tones, the alarm and speech. A browser allows sound only after a key or a click.

const FADE_S = 0.03;

function oscillator(context, frequency, type = "sine") {
  const node = new OscillatorNode(context, { frequency, type });
  node.start();
  return node;
}

/** A carrier whose amplitude swings from nothing to full at `tone` Hz, from its own direction. */
export function modulatedTone(context, { tone, carrier, direction }) {
  const angle = (direction * Math.PI) / 180;
  const amplitude = new GainNode(context, { gain: 0.5 });
  oscillator(context, tone).connect(new GainNode(context, { gain: 0.5 })).connect(amplitude.gain);
  const position = { positionX: Math.sin(angle), positionZ: -Math.cos(angle) };
  const panner = new PannerNode(context, { panningModel: "HRTF", ...position });
  return oscillator(context, carrier).connect(amplitude).connect(panner);
}

/** Two notes in turn. It needs no timer, so a hidden tab sounds it too. */
function siren(context) {
  const note = oscillator(context, 800, "triangle");
  const swing = new GainNode(context, { gain: 130 });
  oscillator(context, 1.2, "square").connect(swing).connect(note.frequency);
  return note;
}

export class Sound {
  #context = new AudioContext();
  #tones = this.#fader();
  #alarm = null;
  #levels = new Map();
  #volume;

  constructor({ targets, volume }) {
    const tones = targets.filter((target) => target.tone);
    for (const target of tones) modulatedTone(this.#context, target).connect(this.#tones);
    this.#volume = volume / Math.max(tones.length, 1);
  }

  allow() {
    this.#context.resume();
  }

  tones(on) {
    this.#fade(this.#tones, on ? this.#volume : 0);
  }

  alarm(on) {
    this.#alarm ??= siren(this.#context).connect(this.#fader());
    this.#fade(this.#alarm, on ? 0.9 : 0);
  }

  /** Marks a cue or a choice, for closed eyes and where the browser has no voice. */
  chime(frequency) {
    const context = this.#context;
    if (context.state !== "running") return;
    const [note, fader] = [oscillator(context, frequency), this.#fader()];
    fader.gain.setValueAtTime(0.25, context.currentTime);
    fader.gain.setTargetAtTime(0, context.currentTime + 0.05, 0.06);
    note.connect(fader);
    note.onended = () => fader.disconnect();
    note.stop(context.currentTime + 0.5);
  }

  /** With a voice of this machine's: the browser's others would send the words elsewhere. */
  say(text, language) {
    if (!window.speechSynthesis) return;
    const voices = speechSynthesis.getVoices();
    const local = voices.filter((voice) => voice.localService);
    if (voices.length && !local.length) return;
    const speaks = (tag) => local.find((v) => v.lang.toLowerCase().startsWith(tag.toLowerCase()));
    const voice = speaks(language) ?? speaks(language.split("-")[0]) ?? local[0] ?? null;
    speechSynthesis.cancel();
    speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { lang: language, voice }));
  }

  #fader() {
    const fader = new GainNode(this.#context, { gain: 0 });
    fader.connect(this.#context.destination);
    return fader;
  }

  #fade(fader, gain) {
    if (this.#levels.get(fader) === gain) return;
    this.#levels.set(fader, gain);
    fader.gain.setTargetAtTime(gain, this.#context.currentTime, FADE_S);
  }
}

window.speechSynthesis?.getVoices(); // starts loading them
