package authzen

import (
	"context"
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

	discoveryTimeout  = time.Second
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
func (c *Client) Metadata(ctx context.Context) Metadata { return c.endpoints(ctx).Metadata }

type discovery struct {
	url      string
	fetching sync.Mutex
	current  atomic.Pointer[endpoints]
}

// endpoints is what is known of a PDP's routes until it expires.
type endpoints struct {
	Metadata
	expires        time.Time
	refusesBatches atomic.Bool
}

// endpoints makes the first questions wait for discovery. Later, one question
// renews it while the others go on with what is known.
func (r *remote) endpoints(ctx context.Context) *endpoints {
	known := r.discovery.current.Load()
	if known == nil {
		r.discovery.fetching.Lock()
	} else if time.Now().Before(known.expires) || !r.discovery.fetching.TryLock() {
		return known
	}
	defer r.discovery.fetching.Unlock()
	if r.discovery.current.Load() == known {
		r.discovery.current.Store(r.discover(context.WithoutCancel(ctx), known))
	}
	return r.discovery.current.Load()
}

func (r *remote) discover(ctx context.Context, known *endpoints) *endpoints {
	found := &endpoints{Metadata: DefaultMetadata(r.config.URL), expires: time.Now().Add(discoveryLifetime)}
	status, reply, err := r.send(ctx, http.MethodGet, r.discovery.url, nil, min(discoveryTimeout, r.config.Timeout))

	var advertised Metadata
	if err != nil || status > http.StatusNotImplemented || status == http.StatusInternalServerError {
		found.expires = time.Now().Add(discoveryRetry)
		if known != nil {
			found.Metadata = known.Metadata
		}
	} else if status == http.StatusOK && json.Unmarshal(reply, &advertised) == nil && advertised.describes(r.config.URL) {
		found.Metadata = advertised
	}
	return found
}
