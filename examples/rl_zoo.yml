# Settings for PPO in RL Zoo, for any task id.
#
# python -m rl_zoo3.train --algo ppo --env ReverseLog/LastBuy-v1 --gym-packages reverselog \
#     --conf-file examples/rl_zoo.yml --seed 1000000
default:
  policy: MlpPolicy
  n_timesteps: 1000000
  n_envs: 16
  n_steps: 256
  batch_size: 512
  n_epochs: 5
  gamma: 1.0
  gae_lambda: 0.9
  learning_rate: lin_0.001
  policy_kwargs: dict(log_std_init=-1)
