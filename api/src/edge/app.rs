use std::ops::Deref;
use std::sync::Arc;

use gateway::RedisLink;
use jobs::Context;

use super::Config;
use super::auth::Tokens;
use super::watchers::Watchers;

/// What routes and pages work with: all that an action does, and the API's own.
pub struct App {
    pub config: Config,
    pub redis: RedisLink,
    pub watchers: Arc<Watchers>,
    pub(super) tokens: Tokens,
    context: Context,
}

pub type State<'a> = poem::web::Data<&'a Arc<App>>;

impl App {
    pub fn new(config: Config, context: Context, redis: RedisLink) -> anyhow::Result<Self> {
        Ok(Self { tokens: Tokens::new(config.jwt.clone())?, watchers: Arc::default(), config, redis, context })
    }
}

impl Deref for App {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.context
    }
}
