import { Flag, type Frame, hasFlag, isCodedData, isFieldBlock, Type } from "./frames.js";

/** The bytes that one read may produce, so a chunk of tiny frames that each claim 64 KiB is decoded in turns. */
const BUDGET = 256 * 1024;

/** What one read has gathered for the stack so far. */
export class Slice {
  #isEmpty = true;
  #hasHeaders = false;
  hasBody = false;
  #hasDecoded = false;
  #hasSeveralBodies = false;
  #bodyId = 0;

  get budget(): number {
    return BUDGET;
  }

  /** Whether decoded bytes lie in it beside another stream's body. */
  get isShared(): boolean {
    return this.#hasDecoded && this.#hasSeveralBodies;
  }

  add(frame: Frame): void {
    this.#isEmpty = false;
    this.#hasHeaders ||= isFieldBlock(frame);
    if (!isBody(frame)) return;
    this.#hasDecoded ||= isCodedData(frame);
    this.#hasSeveralBodies ||= this.hasBody && frame.streamId !== this.#bodyId;
    this.hasBody = true;
    this.#bodyId = frame.streamId;
  }

  /**
   * A stack may announce what it has read only after the whole read. Ending the slice before this frame lets the
   * application meet a stream before its reset and, with `partsResponses`, a response before its body.
   */
  mustEndBefore(frame: Frame, partsResponses: boolean): boolean {
    if (startsRead(frame)) return !this.#isEmpty;
    return partsResponses && this.#hasHeaders && isBody(frame);
  }
}

/** Whether the application must have heard of all earlier frames before the stack reads this one. */
export function startsRead(frame: Frame): boolean {
  const { type } = frame;
  if (type === Type.SETTINGS || type === Type.PING) return hasFlag(frame, Flag.ACK);
  return type === Type.RST_STREAM || type === Type.GOAWAY;
}

function isBody(frame: Frame): boolean {
  return frame.type === Type.DATA || isCodedData(frame);
}
