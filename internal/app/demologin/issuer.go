// Package demologin is the identity provider of the demo. It lets anyone sign
// in as any of five sample users, by OpenID Connect or from the command line.
package demologin

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"
)

// Access tokens name no address, so they stay valid on any host and port.
const (
	TokenIssuer = "urn:zentodo:demo"
	Audience    = "zentodo"
	ClientID    = "zentodo-web"
)

const tokenLifetime = 24 * time.Hour

// Config sets up an [Issuer].
type Config struct {
	// Key comes from [GenerateKey]. Replicas share it.
	Key string
	// PublicURL and Origins are where a browser may be sent after sign-in.
	// An issuer that only makes tokens needs neither.
	PublicURL string
	Origins   []string
	// BasePath is the path of PublicURL.
	BasePath string
	// AllowProxied serves requests that came through a proxy too.
	AllowProxied bool
}

// Issuer signs the demo's tokens. It is safe for concurrent use.
type Issuer struct {
	key          jwk.Key
	keySet       []byte
	codes        *codes
	own          []string // this server's origins, PublicURL's first
	clients      []string // the origins that may receive a code
	publicPath   string   // of the provider, as browsers see it
	allowProxied bool
	now          func() time.Time
}

// GenerateKey returns a new private key, as PEM.
func GenerateKey() (string, error) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return "", fmt.Errorf("generating the demo sign-in key: %w", err)
	}
	return string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})), nil
}

// New returns an issuer that signs with config.Key.
func New(config Config) (*Issuer, error) {
	key, keySet, err := parseKey(config.Key)
	if err != nil {
		return nil, fmt.Errorf("reading the demo sign-in key: %w", err)
	}
	secret := sha256.Sum256([]byte("authorization codes\n" + config.Key))
	issuer := &Issuer{
		key:          key,
		keySet:       keySet,
		codes:        &codes{secret: secret[:], spent: map[string]time.Time{}},
		own:          originsOf(config.PublicURL),
		clients:      originsOf(config.PublicURL),
		publicPath:   config.BasePath + basePath,
		allowProxied: config.AllowProxied,
		now:          time.Now,
	}
	if config.PublicURL != "" && issuer.own == nil {
		return nil, fmt.Errorf("PUBLIC_URL %q is not an http or https address", config.PublicURL)
	}
	for _, origin := range config.Origins {
		issuer.clients = append(issuer.clients, originsOf(origin)...)
	}
	return issuer, nil
}

func parseKey(text string) (key jwk.Key, keySet []byte, err error) {
	if key, err = jwk.ParseKey([]byte(text), jwk.WithPEM(true)); err != nil {
		return nil, nil, err
	}
	if _, ok := key.(jwk.RSAPrivateKey); !ok {
		return nil, nil, errors.New("it is not a private RSA key")
	}
	err = errors.Join(jwk.AssignKeyID(key), key.Set(jwk.AlgorithmKey, jwa.RS256), key.Set(jwk.KeyUsageKey, "sig"))
	if err != nil {
		return nil, nil, err
	}
	public, err := key.PublicKey()
	if err != nil {
		return nil, nil, err
	}
	keySet, err = json.Marshal(map[string][]jwk.Key{"keys": {public}})
	return key, keySet, err
}

// KeySet returns the public key as a JWKS document.
func (i *Issuer) KeySet() []byte { return i.keySet }

// Token returns an access token for the character with that name, in any case.
func (i *Issuer) Token(name string) (string, error) {
	c, err := findCharacter(name)
	if err != nil {
		return "", err
	}
	return i.sign(TokenIssuer, Audience, c.claims())
}

// TokenFor returns an access token for any subject, with a "permissions" claim
// where there are some.
func (i *Issuer) TokenFor(subject string, permissions []string) (string, error) {
	if subject == "" {
		return "", errors.New("a token needs a subject")
	}
	claims := map[string]any{"sub": subject}
	if len(permissions) > 0 {
		claims["permissions"] = permissions
	}
	return i.sign(TokenIssuer, Audience, claims)
}

func (i *Issuer) sign(issuer, audience string, claims map[string]any) (string, error) {
	now := i.now()
	claims["iss"], claims["aud"] = issuer, audience
	claims["iat"], claims["exp"] = now.Unix(), now.Add(tokenLifetime).Unix()
	payload, err := json.Marshal(claims, json.Deterministic(true), json.FormatNilSliceAsNull(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return "", err
	}
	token, err := jws.Sign(payload, jws.WithKey(jwa.RS256, i.key))
	return string(token), err
}
