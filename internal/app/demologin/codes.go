package demologin

import (
	"crypto/rand"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"
)

const codeLifetime = time.Minute

// grant is what an authorization code stands for.
type grant struct {
	ID          string
	Expires     time.Time
	Character   string
	RedirectURI string
	Challenge   string
	Nonce       string
}

// codes makes authorization codes that carry their grant under a MAC, so that
// any replica can redeem one. Each replica remembers only those that it has
// redeemed itself; on another, a replay still needs the PKCE verifier.
type codes struct {
	secret []byte

	mu    sync.Mutex
	spent map[string]time.Time // expiry by grant id
}

func (c *codes) issue(g grant, now time.Time) (string, error) {
	g.ID, g.Expires = rand.Text(), now.Add(codeLifetime)
	payload, err := json.Marshal(g, jsontext.AllowInvalidUTF8(true)) // The nonce is a client's text.
	if err != nil {
		return "", err
	}
	code, err := jws.Sign(payload, jws.WithKey(jwa.HS256, c.secret))
	return string(code), err
}

func (c *codes) redeem(code string, now time.Time) (grant, error) {
	var g grant
	payload, err := jws.Verify([]byte(code), jws.WithKey(jwa.HS256, c.secret))
	if err != nil || json.Unmarshal(payload, &g) != nil {
		return grant{}, errors.New("the code was not issued here")
	}
	if now.After(g.Expires) {
		return grant{}, errors.New("the code has expired")
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if _, spent := c.spent[g.ID]; spent {
		return grant{}, errors.New("the code has been used")
	}
	maps.DeleteFunc(c.spent, func(_ string, expires time.Time) bool { return now.After(expires) })
	c.spent[g.ID] = g.Expires
	return g, nil
}
