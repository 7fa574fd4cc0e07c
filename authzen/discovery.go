package authzen

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
)

// DiscoveryPath is where a PDP serves its [Metadata]. The path of its base
// URL, if it has one, follows.
const DiscoveryPath = "/.well-known/authzen-configuration"

const (
	evaluationPath  = "/access/v1/evaluation"
	evaluationsPath = "/access/v1/evaluations"
	searchPath      = "/access/v1/search/"

	discoveryLifetime = 5 * time.Minute
	discoveryRetry    = 10 * time.Second
)

// Metadata is a PDP's discovery document. An endpoint that it lacks is empty.
type Metadata struct {
	PDP            string `json:"policy_decision_point"`
	Evaluation     string `json:"access_evaluation_endpoint"`
	Evaluations    string `json:"access_evaluations_endpoint,omitempty"`
	SearchSubject  string `json:"search_subject_endpoint,omitempty"`
	SearchResource string `json:"search_resource_endpoint,omitempty"`
	SearchAction   string `json:"search_action_endpoint,omitempty"`
}

// DefaultMetadata returns the standard's default endpoints under a base URL.
func DefaultMetadata(baseURL string) Metadata {
	return Metadata{
		PDP:            baseURL,
		Evaluation:     baseURL + evaluationPath,
		Evaluations:    baseURL + evaluationsPath,
		SearchSubject:  baseURL + searchPath + string(Subjects),
		SearchResource: baseURL + searchPath + string(Resources),
		SearchAction:   baseURL + searchPath + string(Actions),
	}
}

// Search returns the endpoint of the search for target.
func (m Metadata) Search(target Target) string {
	switch target {
	case Subjects:
		return m.SearchSubject
	case Resources:
		return m.SearchResource
	}
	return m.SearchAction
}

// describes reports whether the document is that of the PDP at baseURL, and
// would send no key from HTTPS to plain HTTP.
func (m Metadata) describes(baseURL string) bool {
	for _, endpoint := range []string{m.Evaluation, m.Evaluations, m.SearchSubject, m.SearchResource, m.SearchAction} {
		plain := strings.HasPrefix(endpoint, "http://") && strings.HasPrefix(baseURL, "http://")
		if endpoint != "" && !plain && !strings.HasPrefix(endpoint, "https://") {
			return false
		}
	}
	return m.Evaluation != "" && strings.TrimRight(m.PDP, "/") == baseURL
}

// Metadata returns the endpoints that the client uses: those that the PDP
// advertises, or else the default ones.
func (c *Client) Metadata(ctx context.Context) Metadata {
	return c.endpoints(ctx).Metadata
}

type discovery struct {
	url     string
	current atomic.Pointer[endpoints]

	mutex    sync.Mutex
	fetching chan struct{} // Closed when the fetch under way ends; nil without one.
}

// endpoints is what is known of a PDP's routes until it expires.
type endpoints struct {
	Metadata
	expires time.Time
	// guessed is set while the PDP has been down or busy at every discovery.
	guessed        bool
	refusesBatches atomic.Bool
	// A PDP that has done both refuses some questions, and not [Auto]'s shape.
	tookOlderFields, refusedOlderFields atomic.Bool
}

// endpoints waits for discovery until the PDP has once answered it, so that no
// question goes to a path that the PDP does not advertise. Renewals run beside
// the questions, which go on with what is known.
func (r *remote) endpoints(ctx context.Context) *endpoints {
	known := r.discovery.current.Load()
	if known != nil && time.Now().Before(known.expires) {
		return known
	}
	done := r.renewEndpoints(known)
	if known != nil && !known.guessed {
		return known
	}
	select {
	case <-done:
		return r.discovery.current.Load()
	case <-ctx.Done(): // Nothing can be sent with it any more.
		return &endpoints{Metadata: DefaultMetadata(r.config.URL)}
	}
}

// renewEndpoints returns a channel that is closed once known has been replaced.
func (r *remote) renewEndpoints(known *endpoints) <-chan struct{} {
	d := &r.discovery
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.fetching != nil {
		return d.fetching
	}
	done := make(chan struct{})
	if d.current.Load() != known {
		close(done)
		return done
	}
	d.fetching = done
	go func() {
		found := r.discover(known)
		d.mutex.Lock()
		defer d.mutex.Unlock()
		d.current.Store(found)
		d.fetching = nil
		close(done)
	}()
	return done
}

func (r *remote) discover(known *endpoints) *endpoints {
	found := &endpoints{Metadata: DefaultMetadata(r.config.URL), expires: time.Now().Add(discoveryLifetime)}
	status, reply, err := r.send(context.Background(), http.MethodGet, r.discovery.url, nil, r.config.Timeout)
	if err == nil && !isTransient(status) {
		var advertised Metadata
		if status == http.StatusOK && json.Unmarshal(reply, &advertised) == nil && advertised.describes(r.config.URL) {
			found.Metadata = advertised
		}
		return found
	}

	found.expires = time.Now().Add(discoveryRetry)
	switch {
	case known != nil && !known.guessed:
		found.Metadata = known.Metadata
	case errors.Is(err, context.DeadlineExceeded):
		// A discovery that hangs must not hold up the questions at every retry.
	case status == 0: // The PDP is not up yet, and may be by the next question.
		found.guessed, found.expires = true, time.Now()
	default:
		found.guessed = true
	}
	return found
}

func isTransient(status int) bool {
	return status == http.StatusRequestTimeout || status == http.StatusTooManyRequests ||
		status >= http.StatusInternalServerError && status != http.StatusNotImplemented
}
