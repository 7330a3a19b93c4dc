// Preloaded into a process, moves its clock by SHIFT_HOURS.
const shift = Number(process.env.SHIFT_HOURS) * 3_600_000;
const RealDate = Date;
globalThis.Date = class extends RealDate {
  constructor(...args) {
    super(...(args.length > 0 ? args : [RealDate.now() + shift]));
  }

  static now() {
    return RealDate.now() + shift;
  }
};
