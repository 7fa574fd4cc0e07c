package authzen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"golang.org/x/sync/errgroup"
)

// parallelCalls is how many calls of one batch are under way at a time.
const parallelCalls = 8

// ClientConfig describes a PDP behind HTTP. Only URL is required.
type ClientConfig struct {
	// URL is the PDP's base URL, which may have a path.
	URL string
	// Headers go with every call, such as Authorization. Their values are
	// treated as secrets.
	Headers map[string]string
	// Version defaults to [Auto].
	Version Version
	// Timeout bounds each call, and defaults to 3 seconds.
	Timeout time.Duration
	// BatchSize is the most items in one call, and defaults to 50.
	BatchSize int
	// Transport defaults to one that keeps connections alive.
	Transport http.RoundTripper
	// Observe, where set, sees each call when it has ended, perhaps from
	// several goroutines at once.
	Observe func(ctx context.Context, exchange Exchange)
}

// Client is a [PDP] behind HTTP. Whatever is not a well-formed answer is an
// error. It is safe for concurrent use.
type Client struct {
	version Version
	*remote
}

// remote is what the versions of one client share.
type remote struct {
	config    ClientConfig
	http      http.Client
	secrets   secrets
	discovery discovery
}

// NewClient checks config. It does not contact the PDP.
func NewClient(config ClientConfig) (*Client, error) {
	config.URL = strings.TrimRight(config.URL, "/")
	base, err := url.Parse(config.URL)
	switch {
	case err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https":
		return nil, errors.New("the PDP's URL must start with http:// or https:// and name a host")
	case base.User != nil || strings.ContainsAny(config.URL, "?#"):
		return nil, errors.New("the PDP's URL must have no credentials, query or fragment")
	case strings.HasSuffix(base.Path, evaluationPath) || strings.HasSuffix(base.Path, evaluationsPath):
		return nil, errors.New("the PDP's URL must be its base URL, without /access/v1/…")
	case config.Timeout < 0 || config.BatchSize < 0:
		return nil, errors.New("the time-out and the batch size must not be negative")
	}
	if err := checkHeaders(config.Headers); err != nil {
		return nil, err
	}
	version, err := ParseVersion(string(cmp.Or(config.Version, Auto)))
	if err != nil {
		return nil, err
	}
	config.Timeout = cmp.Or(config.Timeout, 3*time.Second)
	config.BatchSize = cmp.Or(config.BatchSize, 50)

	r := &remote{config: config, http: newHTTPClient(config.Transport), secrets: newSecrets(config.Headers)}
	r.discovery.url = base.Scheme + "://" + base.Host + DiscoveryPath + base.EscapedPath()
	return &Client{version, r}, nil
}

// WithVersion returns a client that sends another shape over the same
// connections.
func (c *Client) WithVersion(version Version) *Client { return &Client{version, c.remote} }

// Evaluate asks one question.
func (c *Client) Evaluate(ctx context.Context, request Request) (Decision, error) {
	if err := request.Validate(); err != nil {
		return Decision{}, err
	}
	var decision Decision
	question := Item{&request.Subject, &request.Action, &request.Resource, request.Context}
	endpoints := c.endpoints(ctx)
	err := c.ask(ctx, endpoints, endpoints.Evaluation, question, nil, func(body []byte) error {
		var reply decisionReply
		err := json.Unmarshal(body, &reply)
		if err == nil {
			decision, err = reply.decision()
		}
		return err
	})
	if err != nil {
		return Decision{}, err
	}
	return decision, nil
}

// EvaluateBatch asks in calls of at most the batch size, or one by one where
// the version or the PDP has no batches. It applies the semantic itself, as
// not every PDP knows them.
func (c *Client) EvaluateBatch(ctx context.Context, batch Batch) ([]Decision, error) {
	if err := batch.Validate(); err != nil {
		return nil, err
	}
	decisions := make([]Decision, len(batch.Items))
	endpoints := c.endpoints(ctx)
	oneByOne := !c.version.hasBatches() || endpoints.Evaluations == "" || c.version == Auto && endpoints.refusesBatches.Load()

	var err error
	if !oneByOne {
		err = inParallel(ctx, len(decisions), c.config.BatchSize, func(ctx context.Context, from, to int) error {
			return c.evaluateItems(ctx, endpoints, batch.Defaults, batch.Items[from:to], decisions[from:to])
		})
		oneByOne = c.version == Auto && isUnsupported(err)
		if oneByOne {
			endpoints.refusesBatches.Store(true)
		}
	}
	if oneByOne {
		err = inParallel(ctx, len(decisions), 1, func(ctx context.Context, i, _ int) (err error) {
			request := batch.Request(i)
			if incomplete := request.Validate(); incomplete != nil {
				decisions[i] = Failed(incomplete)
			} else {
				decisions[i], err = c.Evaluate(ctx, request)
			}
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	if last := slices.IndexFunc(decisions, batch.Semantic.EndsAt); last >= 0 {
		decisions = decisions[:last+1]
	}
	return decisions, nil
}

func (c *Client) evaluateItems(ctx context.Context, endpoints *endpoints, defaults Item, items []Item, into []Decision) error {
	return c.ask(ctx, endpoints, endpoints.Evaluations, defaults, items, func(body []byte) error {
		var reply struct {
			Evaluations []decisionReply `json:"evaluations"`
		}
		err := json.Unmarshal(body, &reply)
		if err == nil && len(reply.Evaluations) != len(items) {
			err = fmt.Errorf("it has %d decisions for %d questions", len(reply.Evaluations), len(items))
		}
		for i := 0; err == nil && i < len(items); i++ {
			into[i], err = reply.Evaluations[i].decision()
		}
		return err
	})
}

// inParallel runs call on each range of at most size of the count items, and
// stops at the first error.
func inParallel(ctx context.Context, count, size int, call func(ctx context.Context, from, to int) error) error {
	calls, ctx := errgroup.WithContext(ctx)
	calls.SetLimit(parallelCalls)
	for from := 0; from < count; from += size {
		calls.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return call(ctx, from, min(from+size, count))
		})
	}
	return calls.Wait()
}

// ask sends a question in the client's shape. Under Auto, an answer without the
// older fields counts only where the PDP refuses them both before and after it.
// A PDP that reads them could otherwise miss a ban, after a 400 of another cause.
func (c *Client) ask(ctx context.Context, known *endpoints, endpoint string, defaults Item, items []Item, read func([]byte) error) error {
	send := func(version Version) error { return c.post(ctx, endpoint, version.payload(defaults, items), read) }
	if c.version != Auto {
		return send(c.version)
	}
	if known.refusedOlderFields.Load() && !known.tookOlderFields.Load() {
		return send(Final)
	}
	err := send(Auto)
	if statusOf(err) == http.StatusBadRequest {
		if err := send(Final); err != nil {
			return err
		}
		err = send(Auto)
	}
	switch {
	case err == nil:
		known.tookOlderFields.Store(true)
	case statusOf(err) == http.StatusBadRequest:
		known.refusedOlderFields.Store(true)
		return nil
	}
	return err
}

type decisionReply struct {
	Decision *bool `json:"decision"`
	Context  any   `json:"context"`
}

func (r decisionReply) decision() (Decision, error) {
	if r.Decision == nil {
		return Decision{}, errors.New(`it has no "decision"`)
	}
	context, _ := r.Context.(map[string]any)
	return Decision{Allowed: *r.Decision, Context: context}, nil
}

// Search asks for one page, in the shape of 1.0, since the drafts have no
// search. Its error is an [*Error] where the PDP refuses the search (400) or
// has none (501).
func (c *Client) Search(ctx context.Context, search Search) (Results, error) {
	if err := search.Validate(); err != nil {
		return Results{}, err
	}
	noSearch := &Error{Status: http.StatusNotImplemented, Message: fmt.Sprintf("this PDP has no %s search", search.Target)}
	endpoint := c.endpoints(ctx).Search(search.Target)
	if endpoint == "" {
		return Results{}, noSearch
	}
	question := search.Question()
	question.Page, question.Subject.Identity = search.Page, ""

	var results Results
	err := c.post(ctx, endpoint, question, func(body []byte) error {
		err := json.Unmarshal(body, &results)
		if err == nil && results.Results == nil {
			err = errors.New(`it has no "results"`)
		}
		if text := string(body); c.Redact(text) != text { // The extras are where a key would be.
			results.Context = nil
			for i := range results.Results {
				results.Results[i].Properties = nil
			}
		}
		return err
	})
	switch {
	case err == nil:
		return results, nil
	case isUnsupported(err):
		err = noSearch
	case statusOf(err) == http.StatusBadRequest:
		err = badRequest("%v", err)
	}
	return Results{}, err
}
