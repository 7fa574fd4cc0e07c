package audit

import (
	"bytes"
	"context"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/server/spool"
)

const maxRequestIDBytes = 128

// Log is the decision log: one JSON line a question or write. It leaves out
// properties and context, which may hold secrets.
type Log struct{ out *spool.Writer }

// NewLog hands each line to out before its decision is answered.
func NewLog(out *spool.Writer) *Log { return &Log{out} }

type line struct {
	Time      time.Time      `json:"time"`
	RequestID string         `json:"request_id"`
	Subject   entity         `json:"subject"`
	Action    string         `json:"action"`
	Resource  entity         `json:"resource"`
	Filter    bool           `json:"filter,omitzero"`
	Search    authzen.Target `json:"search,omitzero"`
	Result    string         `json:"result"`
	Count     *int           `json:"count,omitzero"`
	PDP       string         `json:"pdp"`
	// Policy is unknown for an external PDP.
	Policy string `json:"policy,omitempty"`
	// Zookie is also missing where no fact was read.
	Zookie string `json:"zookie,omitempty"`
}

type entity struct {
	Type string `json:"type"`
	ID   string `json:"id"`
	// Identity may stand in for a subject's ID.
	Identity string `json:"identity,omitempty"`
}

func lineFor(ctx context.Context, pdpName, digest string) line {
	return line{
		Time: time.Now().UTC(), RequestID: clip(authzen.RequestID(ctx), maxRequestIDBytes),
		PDP: pdpName, Policy: digest, Zookie: engine.RecordedZookie(ctx),
	}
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

// flushBytes keeps a large batch's lines from being in memory all at once.
const flushBytes = 64 << 10

const typicalLineBytes = 512

// write checks no error: a line always encodes, and a spool counts its own losses.
func write[T line | writeLine](l *Log, lines ...T) {
	buffer := bytes.NewBuffer(make([]byte, 0, typicalLineBytes))
	for i := range lines {
		_ = json.MarshalWrite(buffer, &lines[i], lineOptions)
		buffer.WriteByte('\n')
		if buffer.Len() >= flushBytes || i == len(lines)-1 {
			_, _ = buffer.WriteTo(l.out)
		}
	}
}
