function noop(): void {}

/**
 * Runs work with the same key one piece at a time, within this process. Writers that lost a race for an item retry
 * through it, so that they do not keep making each other's writes fail.
 */
export class KeyedMutex {
  private readonly last = new Map<string, Promise<void>>();

  isBusy(key: string): boolean {
    return this.last.has(key);
  }

  run<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    const result = (this.last.get(key) ?? Promise.resolve()).then(work);
    const over = result.then(noop, noop);
    this.last.set(key, over);
    void over.then(() => this.last.get(key) === over && this.last.delete(key));
    return result;
  }
}
