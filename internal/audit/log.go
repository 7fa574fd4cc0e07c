package audit

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

const maxRequestIDBytes = 128

// Log is the decision log: one JSON line a decision. It leaves out properties
// and context, which may hold secrets.
type Log struct {
	faults *slog.Logger

	mutex   sync.Mutex
	out     io.Writer
	buffer  *bufio.Writer
	failing bool
}

// NewLog writes each line to out before its decision is answered. A line that
// cannot be written does not stop the decision, and is reported to faults.
func NewLog(out io.Writer, faults *slog.Logger) *Log {
	return &Log{faults: faults, out: out, buffer: bufio.NewWriterSize(out, 64<<10)}
}

type line struct {
	Time      time.Time `json:"time"`
	RequestID string    `json:"request_id"`
	Subject   entity    `json:"subject"`
	Action    string    `json:"action"`
	Resource  entity    `json:"resource"`
	Result    string    `json:"result"`
	PDP       string    `json:"pdp"`
	// Policy is unknown for an external PDP.
	Policy string `json:"policy,omitempty"`
}

type entity struct {
	Type string `json:"type"`
	ID   string `json:"id"`
	// Identity may stand in for a subject's ID.
	Identity string `json:"identity,omitempty"`
}

func lineFor(ctx context.Context, pdpName, digest string) line {
	return line{Time: time.Now().UTC(), RequestID: clip(authzen.RequestID(ctx), maxRequestIDBytes), PDP: pdpName, Policy: digest}
}

// about clips, since an item that failed for its length is logged too.
func (l line) about(request authzen.Request, outcome result) line {
	id := func(text string) string { return clip(text, authzen.MaxIDBytes) }
	l.Subject = entity{Type: id(request.Subject.Type), ID: id(request.Subject.ID)}
	if request.Subject.Identity != request.Subject.ID {
		l.Subject.Identity = id(request.Subject.Identity)
	}
	l.Action = id(request.Action.Name)
	l.Resource = entity{Type: id(request.Resource.Type), ID: id(request.Resource.ID)}
	l.Result = resultNames[outcome]
	return l
}

func clip(text string, limit int) string { return text[:min(len(text), limit)] }

// Some log readers end a line at U+2028, which EscapeForJS escapes.
var lineOptions = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.EscapeForJS(true))

func (l *Log) write(lines ...line) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	var err error
	if l.failing { // The write that failed may have left part of a line.
		err = l.buffer.WriteByte('\n')
	}
	for i := 0; i < len(lines) && err == nil; i++ {
		if err = json.MarshalWrite(l.buffer, &lines[i], lineOptions); err == nil {
			err = l.buffer.WriteByte('\n')
		}
	}
	if err == nil {
		err = l.buffer.Flush()
	}
	if err != nil && !l.failing {
		l.faults.Error("the decision log cannot be written, and loses lines until it can", "error", err)
	}
	if l.failing = err != nil; l.failing {
		l.buffer.Reset(l.out)
	}
}
