// Requests to the kernel, and its answers.

const PATIENCE_MS = 2000;
const QUICK_MS = 250;
const NO_ANSWER = "Waiting for the kernel, which may be running another cell.";
const NO_KERNEL = "This workbench's kernel is gone. Run the cell again, and press Restore.";

class KernelLine {
  // `say(text, level)` shows a message. `onAnswer` hears that the kernel is there, `onMove` that
  // a drag has begun, and `onRest` that it has been solved to its end.
  constructor(model, { say, onAnswer, onMove, onRest }) {
    Object.assign(this, { model, say, onMove, onRest, waiting: new Map(), isDragging: false });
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

  // A drag, which makes one step. While answers come quickly, two requests are under way, so that
  // the kernel solves while the page draws. Of the others only the newest waits, so that the
  // display never falls behind the pointer.
  gesture() {
    const id = Math.random().toString(36).slice(2);
    let [underWay, most, next, onEnd] = [0, 1, null, null];
    const proceed = () => {
      const request = underWay < most && next;
      if (request) [underWay, next] = [underWay + 1, null];
      const wasDragging = this.isDragging;
      this.isDragging = underWay > 0 || !onEnd;
      if (this.isDragging && !wasDragging) this.onMove();
      const sent = performance.now();
      const answered = () => {
        underWay -= 1;
        most = performance.now() - sent < QUICK_MS ? 2 : 1;
        proceed();
      };
      if (request) this.send({ ...request, gesture: id }, undefined, answered);
      else if (!this.isDragging) [onEnd, this.onRest].forEach((listener) => listener());
    };
    return {
      send(request) {
        next = request;
        proceed();
      },
      end(then) {
        onEnd = then;
        proceed();
      },
    };
  }
}
