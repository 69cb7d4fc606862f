// The components of `components/layout/holders.py`.
(function () {
  const { createElement, useEffect, useRef } = window.React;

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

    // `seen` goes through Dash, which then passes the children as they are now, not as they began.
    Lazy({ className, children, seen, setProps }) {
      const box = useRef();
      useEffect(() => {
        const observer = new ResizeObserver(([own]) => own.contentRect.width && setProps({ seen: true }));
        observer.observe(box.current);
        return () => observer.disconnect();
      }, []);
      return createElement("div", { className, ref: box }, seen && children);
    },
  };
})();
