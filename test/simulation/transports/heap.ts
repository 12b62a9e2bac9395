/** Returns the handle by which `value` is put in a heap, moved in it and removed from it. It serves one heap only. */
export const heapNode = (value) => ({ value, priority: 0, tieBreak: 0, position: -1 });

const isBefore = (a, b) => a.priority < b.priority || (a.priority === b.priority && a.tieBreak < b.tieBreak);

/** A binary heap with the lowest priority on top. Any node can be moved or removed in logarithmic time. */
export class Heap {
  #nodes = [];

  get top() {
    return this.#nodes[0];
  }

  /** Adds the node, or moves it if it is in the heap already. */
  set(node, priority, tieBreak = 0) {
    node.priority = priority;
    node.tieBreak = tieBreak;
    this.#settle(node, node.position < 0 ? this.#nodes.push(node) - 1 : node.position);
  }

  remove(node) {
    if (node.position < 0) return;
    const last = this.#nodes.pop();
    if (last !== node) this.#settle(last, node.position);
    node.position = -1;
  }

  #settle(node, start) {
    const nodes = this.#nodes;
    let position = start;
    while (position > 0 && isBefore(node, nodes[(position - 1) >> 1])) {
      const parent = (position - 1) >> 1;
      this.#place(nodes[parent], position);
      position = parent;
    }
    for (let child = 2 * position + 1; child < nodes.length; child = 2 * position + 1) {
      if (child + 1 < nodes.length && isBefore(nodes[child + 1], nodes[child])) child++;
      if (!isBefore(nodes[child], node)) break;
      this.#place(nodes[child], position);
      position = child;
    }
    this.#place(node, position);
  }

  #place(node, position) {
    this.#nodes[position] = node;
    node.position = position;
  }
}
