import { spawn } from "node:child_process";
import { Socket } from "node:net";
import type { ProcessTree } from "./processes/process-tree.js";

// Each line of input lists the live sessions, as ID:START. The pipe closes when this process dies, however it dies.
// With /proc the script needs no other program to find the processes, as a small container may have none.
const SCRIPT = `
while read -r line; do trees=$line; done
[ -n "$trees" ] || exit 0
proc=$1; shift

read_stat() {
  stat=
  while read -r line; do stat=$line; done < "$1"
  [ -n "$stat" ] || return 1
  set -- \${stat##*) }
  state=$1 group=$3 session=$4 start=\${20}
}

sessions=
for tree in $trees; do
  id=\${tree%:*} began=\${tree#*:}
  if [ -n "$began" ] && read_stat "$proc/$id/stat" && [ "$start" != "$began" ]; then continue; fi
  sessions="$sessions $id"
done

if [ -e "$proc/self/stat" ]; then
  for id in $sessions; do kill -s KILL -- "-$id"; done
  rounds=0 quiet=0
  while [ $quiet -lt 2 ] && [ $rounds -lt 100 ]; do
    rounds=$((rounds + 1)) quiet=$((quiet + 1))
    for file in "$proc"/[0-9]*/stat; do
      read_stat "$file" || continue
      case "$sessions " in *" $session "*)
        [ "$group" -gt 1 ] && kill -s KILL -- "-$group"
        [ "$state" = Z ] || quiet=0
      esac
    done
  done
else
  # Without /proc, a session is its leader's group and the groups of all descendants that lead no session.
  groups=$(ps ax -o pid= -o ppid= -o pgid= -o stat= | awk -v sessions="$sessions" '
    { parent[$1] = $2; group[$1] = $3; leads[$1] = ($4 ~ /s/) }
    END {
      for (n = split(sessions, ids); n > 0; n--) groups[ids[n]]
      do {
        more = 0
        for (pid in parent) if (!(pid in found) && (group[pid] in groups || (parent[pid] in found && !leads[pid]))) {
          found[pid]; groups[group[pid]]; more = 1
        }
      } while (more)
      for (id in groups) print id
    }')
  for id in $sessions $groups; do kill -s KILL -- "-$id"; done
fi
rm -rf "$@"
`;

type Tree = Pick<ProcessTree, "id" | "start">;

/** Ends process trees when this process is gone, which a script or a busy loop cannot notice for itself. */
export class Reaper {
  private readonly trees = new Set<Tree>();
  private pipe: Socket | undefined;

  /** `folders` are removed with the trees. Where `proc` does not exist, the processes are found with `ps`. */
  constructor(
    private readonly folders: string[] = [],
    private readonly proc = "/proc",
  ) {}

  watch(tree: Tree): void {
    this.trees.add(tree);
    this.tell();
  }

  forget(tree: Tree): void {
    this.trees.delete(tree);
    this.tell();
  }

  private tell(): void {
    if (!this.pipe?.writable && this.trees.size > 0) this.pipe = startScript([this.proc, ...this.folders]);
    this.pipe?.write(`${[...this.trees].map(({ id, start }) => `${id}:${start ?? ""}`).join(" ")}\n`);
    if (this.trees.size === 0) this.pipe?.end();
  }
}

function startScript(args: string[]): Socket | undefined {
  const shell = spawn("/bin/sh", ["-c", 'eval "$SCRIPT"', "belfry-reaper", ...args], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
    // The script is passed as a variable to keep it out of the host's process list.
    env: { SCRIPT },
  });
  // A reaper that failed is replaced at the next change.
  shell.on("error", () => {}).unref();
  return shell.stdin instanceof Socket ? shell.stdin.on("error", () => {}).unref() : undefined;
}
