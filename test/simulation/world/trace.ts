/** A running hash (FNV-1a) of what has happened and when. Two runs with the same hash took the same steps. */
export class Trace {
  hash = 0x811c9dc5;

  add(time, text) {
    let hash = Math.imul(this.hash ^ (time | 0), 0x01000193);
    for (let at = 0; at < text.length; at += 1) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
    this.hash = hash;
  }

  toString() {
    return (this.hash >>> 0).toString(16).padStart(8, '0');
  }
}
