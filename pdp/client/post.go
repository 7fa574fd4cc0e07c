package client

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// maxReplyBytes has room for a full page whose last entry is of the largest
// entity, before and after.
const maxReplyBytes = 4 * authzen.MaxBodyBytes

// post makes one call. Every reply of ours has a zookie or a page's token, so another
// program's 200 does not pass for a write that was made, or for a list that is empty.
func post[Out any](ctx context.Context, c *Client, path string, in any, markOf func(Out) string) (none Out, _ error) {
	body, err := json.Marshal(in, json.Deterministic(true))
	if err != nil {
		return none, invalid.Request("the request is not JSON: %v", err)
	}
	reply, err := c.send(ctx, path, body)
	if err != nil {
		return none, err
	}
	var out Out
	if err := json.Unmarshal(reply, &out, tuple.SpelledNumbers); err != nil {
		return none, fmt.Errorf("the reply at %s is not zentodo's: %.200s", path, c.redact(err.Error()))
	}
	if markOf(out) == "" {
		return none, fmt.Errorf("the reply at %s is not zentodo's: it has no zookie", path)
	}
	return out, nil
}

// send returns the body of a 200.
func (c *Client) send(ctx context.Context, path string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", c.authorization)
	request.Header.Set("Content-Type", "application/json")
	if id := authzen.RequestID(ctx); id != "" {
		request.Header.Set("X-Request-ID", id)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes+1))
	switch {
	case response.StatusCode != http.StatusOK:
		return nil, refusal(response.StatusCode, path, c.redact(string(reply)))
	case err != nil:
		return nil, fmt.Errorf("reading the reply at %s: %w", path, err)
	case len(reply) > maxReplyBytes:
		return nil, fmt.Errorf("the reply at %s is larger than %d bytes", path, maxReplyBytes)
	}
	return reply, nil
}

// refusal has the server's own message, or the start of a proxy's page.
func refusal(status int, path, reply string) error {
	var ours struct {
		Error string `json:"error"`
	}
	if json.Unmarshal([]byte(reply), &ours) != nil || ours.Error == "" {
		ours.Error = fmt.Sprintf("the server answered %d at %s: %.300q", status, path, strings.TrimSpace(reply))
	}
	return &authzen.Error{Status: status, Message: ours.Error}
}
