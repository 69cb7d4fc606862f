// The components of `components/layout/holders.py`.
(function () {
  const { createElement, useEffect, useRef, useState } = window.React;

  // From Dash's description of HTML elements. React keeps text as text.
  function build(node) {
    if (!node?.type) return node;
    const { children, ...attributes } = node.props;
    return element(node.type.toLowerCase(), attributes, children);
  }

  const element = (tag, attributes, content) =>
    createElement(tag, attributes, ...[content].flat().map(build));

  window["components.layout.holders"] = {
    Slot: ({ id, tag, attributes, content }) => element(tag, { id, ...attributes }, content),

    Lazy({ className, children }) {
      const [box, [seen, setSeen]] = [useRef(), useState(false)];
      useEffect(() => {
        const observer = new ResizeObserver(([{ contentRect }]) => contentRect.width && setSeen(true));
        observer.observe(box.current);
        return () => observer.disconnect();
      }, []);
      return createElement("div", { className, ref: box }, seen && children);
    },
  };
})();
