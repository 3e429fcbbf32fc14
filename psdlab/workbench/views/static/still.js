// The still picture in the notebook's own outputs.
//
// The kernel updates it by its display id, which JupyterLab forgets when the page is loaded again
// or the notebook reopened. So the page also writes it there itself.

function keepStill(model, { picture, text }) {
  const mark = `psd-still-${model.get("token")}`;
  for (const { outputs } of model.widget_manager?.context?.model?.cells ?? []) {
    for (let index = 1; index < (outputs?.length ?? 0); index++) {
      if (!joined(outputs.get(index).data["text/html"]).includes(mark)) continue;
      replaceOutput(outputs, index - 1, picture);
      replaceOutput(outputs, index, text);
    }
  }
}

function replaceOutput(outputs, index, { data, metadata }) {
  const old = outputs.get(index);
  const types = Object.keys({ ...old.data, ...data });
  const isSame = types.every((type) => joined(old.data[type]) === joined(data[type]));
  if (old.type === "display_data" && !isSame)
    outputs.set(index, { output_type: "display_data", data, metadata });
}

// A notebook may store a text as its lines.
const joined = (text) => [text ?? ""].flat().join("");
