// Each function lists what is wrong with the page that a browser shows.
{
  texts() {
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), nodes = [];
    while (walker.nextNode()) {
      const node = walker.currentNode;
      if (node.data.trim() && node.parentElement.checkVisibility()) nodes.push(node);
    }
    return nodes;
  },

  boxes(node) {
    const range = document.createRange();
    range.selectNode(node);
    return [...range.getClientRects()];
  },

  name(node) {
    return (node.data ?? node.alt).trim().slice(0, 40);
  },

  // What lies beyond the page or its own cell. On a screen, a box may scroll to show it.
  clipped() {
    const onPaper = matchMedia("print").matches, page = document.documentElement;
    const beyond = node => {
      const own = node.parentElement.closest("td, th")?.getBoundingClientRect().right ?? Infinity;
      let edge = page.clientWidth;
      for (let box = node.parentElement; box !== page; box = box.parentElement) {
        const overflow = getComputedStyle(box).overflowX;
        if (overflow === "auto" && !onPaper) return false;
        if (overflow !== "visible") edge = Math.min(edge, box.getBoundingClientRect().right);
      }
      return this.boxes(node).some(box => box.left < -1 || box.right > Math.min(edge, own) + 1);
    };
    const faults = [...this.texts(), ...document.images].filter(beyond);
    return faults.map(node => `clipped: ${this.name(node)}`)
      .concat(page.scrollWidth > page.clientWidth ? ["the page scrolls sideways"] : []);
  },

  folded() {
    return [...document.querySelectorAll("details > :not(summary)")]
      .filter(part => !part.checkVisibility()).map(part => `folded: ${part.textContent.slice(0, 40)}`);
  },

  // Figures whose smallest words are under `least` pixels. A notebook's are 12 at full size.
  small(least) {
    return [...document.images].filter(image => {
      let smallest = 12, whole = image.naturalWidth;
      if (image.src.startsWith("data:image/svg")) {
        const svg = atob(image.src.split(",")[1]);
        smallest = Math.min(...[...svg.matchAll(/font(?:-size)?: (?:\d+ )?([\d.]+)px/g)].map(m => m[1]));
        whole = svg.match(/viewBox="0 0 ([\d.]+)/)[1];
      }
      return !(Number.isFinite(smallest) && smallest * image.width / whole >= least);
    }).map(image => `small: ${this.name(image)}`);
  },

  // Each text with its colour, and the backgrounds under it from the page upwards.
  inks() {
    return this.texts().map(node => {
      const layers = [];
      for (let box = node.parentElement; box; box = box.parentElement)
        layers.unshift(getComputedStyle(box).backgroundColor);
      return [this.name(node), getComputedStyle(node.parentElement).color, layers];
    });
  },
}
