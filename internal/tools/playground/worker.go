package playground

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// WorkerCommand is the argument with which the program starts itself for a draft.
const WorkerCommand = "playground-worker"

const (
	timeLimit     = 2 * time.Second
	memoryLimit   = 256 << 20
	maxReplyBytes = 1 << 20
)

// A worker's exit status says which limit it met.
const (
	exitMemory = 10 + iota
	exitReply
	exitTime
)

// job is all that a worker knows.
type job struct {
	Draft    draft
	Live     folder
	Facts    *factCopy
	Writable []string
}

// runWorker returns only when the process is gone. The end of ctx kills it.
func runWorker(ctx context.Context, j job) ([]byte, error) {
	var input, reply bytes.Buffer
	if err := gob.NewEncoder(&input).Encode(j); err != nil {
		return nil, err
	}
	program, err := ownProgram()
	if err != nil {
		return nil, err
	}
	var complaint firstBytes
	worker := exec.CommandContext(ctx, program, WorkerCommand)
	worker.Args[0] = os.Args[0]
	// It gets one core, and none of the server's settings or secrets. Built with
	// the race detector, it would sleep away half of its time.
	worker.Env = []string{"GOMAXPROCS=1", "GORACE=atexit_sleep_ms=0"}
	worker.Stdin, worker.Stdout, worker.Stderr = &input, &reply, &complaint
	err = worker.Run()

	switch status := worker.ProcessState.ExitCode(); {
	case err == nil:
		return reply.Bytes(), nil
	case ctx.Err() != nil || status == exitTime:
		return nil, refusal(http.StatusUnprocessableEntity, "this draft takes over %.0f seconds to try", timeLimit.Seconds())
	case status == exitMemory || bytes.Contains(complaint, []byte("fatal error: stack overflow")):
		return nil, refusal(http.StatusUnprocessableEntity, "this draft takes over %d MiB of memory to try", memoryLimit>>20)
	case status == exitReply:
		return nil, refusal(http.StatusUnprocessableEntity, "the results of this draft take over %d MiB to show", maxReplyBytes>>20)
	case worker.ProcessState == nil:
		return nil, fmt.Errorf("starting the process for a draft: %w", err)
	}
	return nil, errors.Join(refusal(http.StatusUnprocessableEntity, "this draft could not be tried; the server's log says why"), fmt.Errorf("%w: %s", err, complaint))
}

// ownProgram prefers the name that still means this build after an upgrade in place.
func ownProgram() (string, error) {
	const running = "/proc/self/exe"
	if _, err := os.Stat(running); err == nil {
		return running, nil
	}
	return os.Executable()
}

// firstBytes keeps the start of a crash report, which names the cause.
type firstBytes []byte

func (b *firstBytes) Write(more []byte) (int, error) {
	*b = append(*b, more[:min(len(more), 2<<10-len(*b))]...)
	return len(more), nil
}

// Work tries one draft. It must have the process to itself, since it exits at a limit.
func Work(in io.Reader, out io.Writer) error {
	debug.SetMaxStack(memoryLimit / 2)
	debug.SetGCPercent(400)
	debug.SetMemoryLimit(memoryLimit * 3 / 4) // So that garbage alone does not reach the limit.
	go watchMemory()
	// The server kills it sooner, unless the server has died.
	time.AfterFunc(timeLimit, func() { os.Exit(exitTime) })

	var j job
	if err := gob.NewDecoder(in).Decode(&j); err != nil {
		return fmt.Errorf("only the server runs this command: %w", err)
	}
	tried, err := j.try(context.Background())
	if err != nil {
		return err
	}
	reply, err := json.Marshal(tried, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return err
	} else if len(reply) > maxReplyBytes {
		os.Exit(exitReply)
	}
	_, err = out.Write(reply)
	return err
}

func watchMemory() {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for range time.Tick(5 * time.Millisecond) {
		metrics.Read(samples)
		if samples[0].Value.Uint64()-samples[1].Value.Uint64() > memoryLimit {
			os.Exit(exitMemory)
		}
	}
}
