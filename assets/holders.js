// The components of `components/layout/holders.py`.
(function () {
  const { createElement, useEffect, useRef, useSyncExternalStore } = window.React;
  const listeners = new Set();
  let covers = {};

  function subscribe(listener) {
    listeners.add(listener);
    return () => listeners.delete(listener);
  }

  (window.dash_clientside ??= {}).slots = {
    // Shows other content in these slots, by id, and their own in the rest. Dash is not told.
    cover(contents) {
      covers = contents;
      for (const listener of listeners) listener();
    },
  };

  // From Dash's description of HTML elements. React keeps text as text.
  function build(node) {
    if (!node?.type) return node;
    const { children, ...attributes } = node.props;
    return element(node.type.toLowerCase(), attributes, children);
  }

  const element = (tag, attributes, content) =>
    createElement(tag, attributes, ...[content].flat().map(build));

  window["components.layout.holders"] = {
    Slot({ id, tag, attributes, content }) {
      const cover = useSyncExternalStore(subscribe, () => covers[id]);
      return element(tag, { id, ...attributes }, cover ?? content);
    },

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
