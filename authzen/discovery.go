package authzen

import (
	"context"
	"net/http"
	"strings"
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

	// discoveryPatience is how long the first questions wait for discovery.
	discoveryPatience = time.Second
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
	return c.awaitEndpoints(ctx, c.config.Timeout).Metadata
}

type discovery struct {
	url      string
	current  atomic.Pointer[endpoints]
	fetching atomic.Bool
	// tried is closed when the first fetch has ended.
	tried chan struct{}
}

// endpoints is what is known of a PDP's routes until it expires.
type endpoints struct {
	Metadata
	expires        time.Time
	refusesBatches atomic.Bool
}

func (r *remote) endpoints(ctx context.Context) *endpoints {
	return r.awaitEndpoints(ctx, discoveryPatience)
}

// awaitEndpoints waits only for the first discovery. Renewals run beside the
// questions, which go on with what is known.
func (r *remote) awaitEndpoints(ctx context.Context, patience time.Duration) *endpoints {
	d := &r.discovery
	known := d.current.Load()
	if (known == nil || time.Now().After(known.expires)) && d.fetching.CompareAndSwap(false, true) {
		go func() {
			defer d.fetching.Store(false)
			if d.current.Swap(r.discover(d.current.Load())) == nil {
				close(d.tried)
			}
		}()
	}
	if known != nil {
		return known
	}
	select {
	case <-d.tried:
		return d.current.Load()
	case <-ctx.Done():
	case <-time.After(patience):
	}
	return &endpoints{Metadata: DefaultMetadata(r.config.URL)}
}

func (r *remote) discover(known *endpoints) *endpoints {
	found := &endpoints{Metadata: DefaultMetadata(r.config.URL), expires: time.Now().Add(discoveryLifetime)}
	status, reply, err := r.send(context.Background(), http.MethodGet, r.discovery.url, nil, r.config.Timeout)

	var advertised Metadata
	if err != nil || isTransient(status) {
		found.expires = time.Now().Add(discoveryRetry)
		if known != nil {
			found.Metadata = known.Metadata
		}
	} else if status == http.StatusOK && json.Unmarshal(reply, &advertised) == nil && advertised.describes(r.config.URL) {
		found.Metadata = advertised
	}
	return found
}

func isTransient(status int) bool {
	return status == http.StatusRequestTimeout || status == http.StatusTooManyRequests ||
		status >= http.StatusInternalServerError && status != http.StatusNotImplemented
}
