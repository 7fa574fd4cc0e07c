package shadow

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/zentodo/zentodo/authzen"
)

const same, different, failed, dropped = "same", "different", "error", "dropped"

// quietAfterFailure keeps a shadow that is down from filling the log.
const quietAfterFailure = 10 * time.Second

var errNoAnswer = errors.New("it gave an error in place of a decision")

type reporter struct {
	log   *slog.Logger
	count func(result string, decisions int)

	mutex      sync.Mutex
	quietUntil time.Time
}

func (r *reporter) compare(c call, decisions []authzen.Decision, err error) {
	if err != nil {
		r.fail(c, 0, err)
		r.count(failed, len(c.allowed))
		return
	}
	for i, decision := range decisions {
		result := same
		if hasFailed(decision) {
			cause, _ := decision.Context["error"].(error)
			result = failed
			if cause == nil {
				cause = errNoAnswer
			}
			r.fail(c, i, cause)
		} else if decision.Allowed != c.allowed[i] {
			result = different
			r.log.Warn("the shadow differs", append(c.names(i), "answer", word(c.allowed[i]), "shadow", word(decision.Allowed))...)
		}
		r.count(result, 1)
	}
}

func (r *reporter) fail(c call, i int, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if now := time.Now(); now.After(r.quietUntil) {
		r.quietUntil = now.Add(quietAfterFailure)
		r.log.Warn("the shadow did not answer", append(c.names(i), "error", withoutQuotation(err))...)
	}
}

// withoutQuotation cuts an error before its details, where a PDP may repeat the
// question's properties.
func withoutQuotation(err error) string {
	if transport, ok := errors.AsType[*url.Error](err); ok {
		return transport.Error()
	}
	summary, _, _ := strings.Cut(err.Error(), ": ")
	return summary
}

// names returns the ids of a question, and none of its properties.
func (c call) names(i int) []any {
	request := c.batch.Request(i)
	names := []any{"request_id", fmt.Sprintf("%.128s", c.requestID), "pdp", c.pdpName, "subject", request.Subject.Type + ":" + request.Subject.ID}
	if identity := request.Subject.Identity; identity != "" && identity != request.Subject.ID {
		names = append(names, "identity", identity)
	}
	return append(names, "action", request.Action.Name, "resource", request.Resource.Type+":"+request.Resource.ID)
}

func word(allowed bool) string {
	if allowed {
		return "allow"
	}
	return "deny"
}
