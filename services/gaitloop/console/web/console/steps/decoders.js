/** What the steps need to know of each decoder that has a calibration. */
export const DECODERS = {
  "walk-idle": {
    title: "Imagined walking",
    advice: "The participant imagines walking, or rests, as the display says.",
    inTraining: "With six trials or more it also asks for closed eyes, talking and moving the hands, so that none of these will start the legs. Tell them beforehand, and keep the display's tones on: one says when to open the eyes.",
    trials: 20,
    protocol: "continuous",
    cues: () => ["idle", "walk"],
    published: "cpca-aida",
    option: { name: "false_starts_per_min", label: "False starts that you accept in a minute of rest" },
  },
  attempt: {
    title: "Attempted step",
    advice: "At the high tone the participant tries to move a leg. The joints stay locked.",
    trials: 60,
    protocol: "cued",
    published: "sda",
    option: { name: "false_per_minute", label: "False triggers that you accept in a minute of rest" },
  },
  p300: {
    title: "Flashing menu (P300)",
    advice: "The participant counts the flashes of the framed item. Allow flashing lights on the display.",
    trials: 25,
    protocol: "continuous",
    cues: (model) => ["Medium", "Stop"].filter((item) => model.menu.includes(item)).map((item) => `look/${item}`),
    shown: (model) => model.menu,
    published: "xdawn-lda",
  },
  ssvep: {
    title: "Flickering targets (SSVEP)",
    advice: "The participant looks at the framed target. Allow flashing lights on the display.",
    trials: 32,
    protocol: "continuous",
    cues: (model) => model.classes.filter((name) => name !== "rest").reverse(),
    shown: (model) => model.classes.filter((name) => name !== "rest"),
  },
  eog: {
    title: "Eye gestures",
    advice: "The participant follows the dot with their eyes, and blinks firmly when told.",
    trials: 50,
    protocol: "continuous",
    cues: () => ["gesture/walk", "gesture/stop"],
  },
  drnn: {
    title: "Arm swing (EMG)",
    advice: "The participant swings their arms with the dot. The source must carry thigh, shank and foot angles to learn from.",
    trials: 9,
    protocol: "continuous",
    cues: () => ["swing/0.65Hz", "rest"],
  },
};

export const titleOf = (kind) => DECODERS[kind]?.title ?? kind;

export const PURPOSES = { training: "Calibration", "passive-walking": "Passive walking", baseline: "Baseline" };

/** The visit's calibrations that a model is trained on. */
export const trainingBlocks = (visit) => visit.calibrations.filter(({ purpose }) => purpose !== "baseline");
