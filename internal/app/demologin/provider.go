package demologin

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
)

const (
	basePath     = "/demo"
	maxFormBytes = 64 << 10
)

// Register adds an OpenID Connect provider under /demo: the code flow with
// PKCE, for the public client [ClientID].
func (i *Issuer) Register(router gin.IRoutes) {
	router.GET(basePath+"/.well-known/openid-configuration", i.admit, i.discovery)
	router.GET(basePath+"/keys", i.admit, i.keys)
	router.GET(basePath+"/authorize", i.admit, i.authorize)
	router.POST(basePath+"/token", i.admit, i.token)
}

func (i *Issuer) admit(c *gin.Context) {
	c.Header("Cache-Control", "no-store")
	if !i.allowProxied && cameThroughProxy(c.Request) {
		c.AbortWithStatusJSON(http.StatusForbidden, gin.H{"error": "demo sign-in lets anyone in, so it refuses " +
			"requests that came through a proxy: set ISSUER and AUDIENCE, or DEMO_LOGIN=true for a public demo"})
	}
}

func (i *Issuer) discovery(c *gin.Context) {
	provider := i.providerURL(c.Request)
	c.JSON(http.StatusOK, gin.H{
		"issuer":                                provider,
		"authorization_endpoint":                provider + "/authorize",
		"token_endpoint":                        provider + "/token",
		"jwks_uri":                              provider + "/keys",
		"response_types_supported":              []string{"code"},
		"grant_types_supported":                 []string{"authorization_code"},
		"code_challenge_methods_supported":      []string{"S256"},
		"scopes_supported":                      []string{"openid", "profile", "email"},
		"subject_types_supported":               []string{"public"},
		"id_token_signing_alg_values_supported": []string{"RS256"},
		"token_endpoint_auth_methods_supported": []string{"none"},
	})
}

func (i *Issuer) keys(c *gin.Context) {
	c.Data(http.StatusOK, "application/json", i.keySet)
}

// authorize shows the characters, or signs in the one that login_hint names.
func (i *Issuer) authorize(c *gin.Context) {
	query := c.Request.URL.Query()
	if err := i.checkAuthorization(query); err != nil {
		showProblem(c, http.StatusBadRequest, err)
		return
	}
	character, err := findCharacter(query.Get("login_hint"))
	if err != nil {
		showCharacters(c, query)
		return
	}
	code, err := i.codes.issue(grant{
		Character:   character.Name,
		RedirectURI: query.Get("redirect_uri"),
		Challenge:   query.Get("code_challenge"),
		Nonce:       query.Get("nonce"),
	}, i.now())
	if err != nil {
		showProblem(c, http.StatusInternalServerError, err)
		return
	}
	target, _ := url.Parse(query.Get("redirect_uri")) // checkAuthorization has parsed it
	answer := target.Query()
	answer.Set("code", code)
	if query.Has("state") {
		answer.Set("state", query.Get("state"))
	}
	target.RawQuery = answer.Encode()
	c.Redirect(http.StatusFound, target.String())
}

func (i *Issuer) checkAuthorization(query url.Values) error {
	challenge, err := base64.RawURLEncoding.DecodeString(query.Get("code_challenge"))
	switch {
	case query.Get("client_id") != ClientID:
		return errors.New("client_id must be " + ClientID)
	case !i.mayRedirectTo(query.Get("redirect_uri")):
		return fmt.Errorf("redirect_uri %q is not under PUBLIC_URL or CORS_ORIGINS", query.Get("redirect_uri"))
	case query.Get("response_type") != "code":
		return errors.New("response_type must be code")
	case query.Get("code_challenge_method") != "S256":
		return errors.New("code_challenge_method must be S256")
	case err != nil || len(challenge) != sha256.Size:
		return errors.New("code_challenge must be a SHA-256 digest in base64url")
	}
	return nil
}

func (i *Issuer) token(c *gin.Context) {
	refuse := func(status int, code, description string) {
		c.JSON(status, gin.H{"error": code, "error_description": description})
	}
	c.Request.Body = http.MaxBytesReader(c.Writer, c.Request.Body, maxFormBytes)
	if err := c.Request.ParseForm(); err != nil {
		if busy, ok := errors.AsType[*authzen.Error](err); ok {
			refuse(busy.Status, "temporarily_unavailable", busy.Message)
			return
		}
		refuse(http.StatusBadRequest, "invalid_request", err.Error())
		return
	}
	form := c.Request.PostForm
	if form.Get("grant_type") != "authorization_code" {
		refuse(http.StatusBadRequest, "unsupported_grant_type", "grant_type must be authorization_code")
		return
	}
	if form.Get("client_id") != ClientID {
		refuse(http.StatusBadRequest, "invalid_client", "client_id must be "+ClientID)
		return
	}
	g, err := i.redeem(form)
	if err != nil {
		refuse(http.StatusBadRequest, "invalid_grant", err.Error())
		return
	}
	tokens, err := i.tokens(g, i.providerURL(c.Request))
	if err != nil {
		refuse(http.StatusInternalServerError, "server_error", err.Error())
		return
	}
	c.JSON(http.StatusOK, tokens)
}

func (i *Issuer) redeem(form url.Values) (grant, error) {
	g, err := i.codes.redeem(form.Get("code"), i.now())
	digest := sha256.Sum256([]byte(form.Get("code_verifier")))
	switch {
	case err != nil:
		return grant{}, err
	case form.Get("redirect_uri") != g.RedirectURI:
		return grant{}, errors.New("redirect_uri is not the one that the code was sent to")
	case base64.RawURLEncoding.EncodeToString(digest[:]) != g.Challenge:
		return grant{}, errors.New("code_verifier does not match code_challenge")
	}
	return g, nil
}

// tokens gives the ID token another issuer and audience than the access token,
// so that it opens no API.
func (i *Issuer) tokens(g grant, provider string) (gin.H, error) {
	character, err := findCharacter(g.Character)
	if err != nil {
		return nil, err
	}
	identity := character.claims()
	if g.Nonce != "" {
		identity["nonce"] = g.Nonce
	}
	idToken, idErr := i.sign(provider, ClientID, identity)
	accessToken, accessErr := i.Token(character.Name)
	return gin.H{
		"token_type":   "Bearer",
		"access_token": accessToken,
		"id_token":     idToken,
		"expires_in":   int(tokenLifetime.Seconds()),
	}, errors.Join(idErr, accessErr)
}
