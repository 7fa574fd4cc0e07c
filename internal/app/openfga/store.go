// Package openfga lets OpenFGA decide about todos, which it does from tuples and
// not from a question's properties.
//
// A table lists the tuples that were sent to each store. One step, settle, makes
// up the difference between that table and the todos. It runs before each question
// about a todo, and over all todos in the background, so that creating or deleting
// a todo never waits for OpenFGA. It may be repeated or cut short at any point,
// and needs no lock between replicas.
package openfga

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/store/database"
)

const (
	// tuplesPerWrite is OpenFGA's default limit.
	tuplesPerWrite = 100
	// writeAttempts allows for others who write the same tuples at the same moment.
	writeAttempts = 4
	conflictPause = 25 * time.Millisecond
)

// Directory knows the users. It returns nil or "" where there is none.
type Directory interface {
	EntityContext(ctx context.Context, entityType, id string) (attributes map[string]any, err error)
	FindContext(ctx context.Context, entityType, attribute, value string) (id string, err error)
}

// Store is one store of an OpenFGA server.
type Store struct {
	url    string
	config authzen.ClientConfig
	redact func(string) string
	http   http.Client
	db     *database.DB
	users  Directory
}

// NewStore takes the settings of the store's AuthZEN client. It contacts nobody.
func NewStore(config authzen.ClientConfig, db *database.DB, users Directory) (*Store, error) {
	client, err := authzen.NewClient(config)
	if err != nil {
		return nil, err
	}
	// A redirect would take the key to someone else.
	noRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Store{
		url: strings.TrimRight(config.URL, "/"), config: config, redact: client.Redact, db: db, users: users,
		http: http.Client{Transport: config.Transport, Timeout: config.Timeout, CheckRedirect: noRedirect},
	}, nil
}

func (s *Store) write(ctx context.Context, tuples []tuple) error {
	return s.change(ctx, "writes", "on_duplicate", tuples)
}

func (s *Store) delete(ctx context.Context, tuples []tuple) error {
	return s.change(ctx, "deletes", "on_missing", tuples)
}

// change succeeds too where the change was made before.
func (s *Store) change(ctx context.Context, verb, onRepeat string, tuples []tuple) error {
	keys := make([]map[string]string, len(tuples))
	for i, t := range tuples {
		keys[i] = map[string]string{"object": "todo:" + t.TodoID, "relation": t.Relation, "user": t.Subject}
	}
	header := http.Header{}
	for name, value := range s.config.Headers {
		header.Set(name, value)
	}
	header.Set("Content-Type", "application/json")
	body, err := json.Marshal(map[string]any{
		verb: map[string]any{"tuple_keys": keys, onRepeat: "ignore"},
		// Only the AuthZEN routes read this header. Empty stands for the latest model.
		"authorization_model_id": header.Get("Openfga-Authorization-Model-Id"),
	}, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return err
	}
	for attempt := 1; ; attempt++ {
		status, reply, err := s.post(ctx, header, body)
		switch {
		case err != nil:
			return fmt.Errorf("sending tuples to OpenFGA: %w", err)
		case status == http.StatusOK:
			return nil
		case status != http.StatusConflict || attempt == writeAttempts:
			return fmt.Errorf("OpenFGA answered %d to the %s of tuples: %.300s", status, verb, s.redact(string(reply)))
		}
		time.Sleep(time.Duration(attempt) * conflictPause)
	}
}

func (s *Store) post(ctx context.Context, header http.Header, body []byte) (status int, reply []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url+"/write", bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header = header.Clone()
	// Not sent, but with it net/http tries again where an idle connection was closed.
	request.Header["Idempotency-Key"] = nil
	response, err := s.http.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	reply, err = io.ReadAll(io.LimitReader(response.Body, authzen.MaxBodyBytes))
	return response.StatusCode, reply, err
}
