// The upload button. It sends a file piece by piece, each when the kernel asks for it.

const PIECE_BYTES = 4 * 2 ** 20;

export default {
  render({ model, el }) {
    const chooser = Object.assign(document.createElement("input"), { type: "file", hidden: true });
    const button = Object.assign(document.createElement("button"), {
      className: "psd-button",
      textContent: "Upload…",
      title: model.get("label"),
      ariaLabel: model.get("label"),
      onclick: () => chooser.click(),
    });
    el.append(button, chooser);

    let [file, upload] = [null, null];
    const sendFrom = async (start) => {
      const piece = { upload, name: file.name, size: file.size, start };
      button.textContent = `Uploading… ${Math.floor((100 * start) / (file.size || 1))}%`;
      // Of a file that is too large the kernel hears only the size, and refuses it in words.
      const end = file.size > model.get("most_bytes") ? start : start + PIECE_BYTES;
      try {
        model.send(piece, undefined, [await file.slice(start, end).arrayBuffer()]);
      } catch {
        model.send({ ...piece, is_unreadable: true });
      }
    };
    chooser.onchange = () => {
      if (!chooser.files.length) return;
      [file, upload] = [chooser.files[0], Math.random().toString(36).slice(2)];
      chooser.value = ""; // So that the same file can be chosen again.
      sendFrom(0);
    };
    model.on("msg:custom", (answer) => {
      if (answer.upload !== upload) return;
      if (answer.next === null) button.textContent = "Upload…";
      else sendFrom(answer.next);
    });
  },
};
