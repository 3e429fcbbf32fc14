// Requests to the kernel, and its answers.

const PATIENCE_MS = 2000;
const NO_ANSWER = "Waiting for the kernel, which may be running another cell.";
const NO_KERNEL = "This workbench's kernel is gone. Run the cell again, and press Restore.";

class KernelLine {
  // `say(text, level)` shows a message, and `onAnswer` hears that the kernel is there,
  // and `onRest` that a drag has been solved to its end.
  constructor(model, say, onAnswer, onRest) {
    Object.assign(this, { model, say, onRest, waiting: new Map(), isDragging: false });
    model.on("msg:custom", ({ answers, refusal }) => {
      const onDone = this.waiting.get(answers);
      if (!this.waiting.delete(answers)) return;
      onAnswer();
      onDone(refusal);
    });
  }

  send(request, onRefusal = (text) => this.say(text, "error"), onDone = () => {}) {
    const id = Math.random().toString(36).slice(2);
    this.waiting.set(id, (refusal) => {
      if (refusal) onRefusal(refusal);
      onDone();
    });
    setTimeout(() => this.waiting.has(id) && this.say(NO_ANSWER, "busy"), PATIENCE_MS);
    this.post({ ...request, id });
  }

  // For a request whose answer is of no interest.
  post(request) {
    try {
      this.model.send(request);
    } catch {
      this.waiting.clear();
      this.isDragging = false;
      this.say(NO_KERNEL, "error");
    }
  }

  // A drag, which makes one step. One request is under way at a time and only the newest waits,
  // so that the display never falls behind the pointer.
  gesture() {
    const id = Math.random().toString(36).slice(2);
    let [isBusy, next, onEnd] = [false, null, null];
    const proceed = () => {
      const request = next;
      [isBusy, next] = [Boolean(request), null];
      this.isDragging = isBusy || !onEnd;
      if (request) this.send({ ...request, gesture: id }, undefined, proceed);
      else if (onEnd) [onEnd, this.onRest].forEach((listener) => listener());
    };
    return {
      send(request) {
        next = request;
        if (!isBusy) proceed();
      },
      end(then) {
        onEnd = then;
        if (!isBusy) proceed();
      },
    };
  }
}
